#!/usr/bin/env bash
# The master in simulation: 20,000 seeded failure schedules, then a million tasks on 10,000 workers.
set -euo pipefail
cd "$(dirname "$0")/.."

cmake --build build --target engine_master_tests >/dev/null
build/tests/engine_master_tests '[soak]'
build/tests/engine_master_tests '[scale]'
