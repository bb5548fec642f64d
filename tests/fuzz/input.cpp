// Lines, CSV and JSON, with the detection of encodings and layouts before them.
//
// sources: engine/io/byte_scan.cpp engine/io/byte_stream.cpp engine/io/catalog.cpp
// sources: engine/io/csv.cpp engine/io/decompressor.cpp engine/io/encoding.cpp
// sources: engine/io/file_scanner.cpp engine/io/json.cpp engine/io/layout_detection.cpp
// sources: engine/io/listing.cpp engine/io/read_meter.cpp engine/io/read_tally.cpp
// sources: engine/io/read_window.cpp engine/io/split_scanner.cpp engine/io/split_survey.cpp
// sources: engine/io/splits.cpp engine/io/table_detection.cpp engine/io/text_cursor.cpp
// sources: engine/io/text_file.cpp engine/io/western_text.cpp engine/report/quantities.cpp
// sources: tests/engine/io/scanning.cpp tests/support/files.cpp
// libraries: fmt libhwy libisal simdjson libutf8proc libzstd
// options: -max_len=400 -len_control=0

#include <cstdlib>

#include "tests/engine/io/scanning.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 2) return 0;
  const std::string_view bytes(reinterpret_cast<const char*>(data) + 2, size - 2);
  const auto choices = static_cast<std::uint16_t>(data[0] | (data[1] << 8));
  if (!quern::tests::reads_alike_at_any_split_size(bytes, choices)) std::abort();
  return 0;
}
