#!/usr/bin/env bash
# Fuzzes the readers of lines, CSV and JSON, with the encodings and detection before them, under
# AddressSanitizer and UBSan. Needs clang-19 and libclang-rt-19-dev.
#
#   scripts/fuzz-input.sh [SECONDS]
set -euo pipefail
cd "$(dirname "$0")/.."

work=build/fuzz-input
mkdir -p "$work/corpus"

objects=()
for source in engine/io/{byte_scan,byte_stream,catalog,csv,decompressor,encoding,file_scanner}.cpp \
  engine/io/{json,layout_detection,listing,read_tally,read_window,split_scanner,split_survey}.cpp \
  engine/io/{splits,table_detection,text_cursor,text_file}.cpp \
  engine/report/quantities.cpp tests/engine/io/scanning.cpp tests/support/files.cpp; do
  objects+=("$work/$(basename "$source" .cpp).o")
  $(command -v ccache || true) clang++-19 -std=c++20 -O1 -g1 -I. -Iinclude -c "$source" \
    -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all -o "${objects[-1]}"
done
clang++-19 -fsanitize=fuzzer,address,undefined "${objects[@]}" -o "$work/fuzzer" \
  -lfmt -lhwy -lisal -lsimdjson -lutf8proc -lzstd

"$work/fuzzer" -max_total_time="${1:-300}" -max_len=400 -artifact_prefix="$work/" "$work/corpus"
