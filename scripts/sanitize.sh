#!/usr/bin/env bash
# Runs the quick tests under a sanitizer. Further arguments go to CTest.
#
#   scripts/sanitize.sh asan   # the engine and the jobs, under AddressSanitizer and UBSan
#   scripts/sanitize.sh tsan   # the engine, under ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."

preset=${1:?give asan or tsan}
cmake --preset "$preset" --log-level=WARNING
cmake --build "build-$preset" --parallel "$(nproc)" --target quick_tests

export UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1
# The sanitizers cannot always place their shadow memory under the address randomisation of
# recent kernels. Some containers forbid turning it off.
fixed_addresses=(setarch --addr-no-randomize)
"${fixed_addresses[@]}" true 2>/dev/null || fixed_addresses=()
"${fixed_addresses[@]}" ctest --test-dir "build-$preset" --label-regex quick \
  --parallel "$(nproc)" --output-on-failure --no-tests=error "${@:2}"
