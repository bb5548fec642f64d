#!/usr/bin/env bash
# Installs what is missing and builds build/quern, or the CMake targets given.
# QUERN_PRESET=strict turns warnings into errors.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh build
if [[ -n ${QUERN_PRESET:-} || ! -f build/CTestTestfile.cmake ]]; then
  cmake --preset "${QUERN_PRESET:-release}" --log-level=WARNING >&2
fi
cmake --build build --parallel "$(nproc)" --target "${@:-quern_command}" >&2
