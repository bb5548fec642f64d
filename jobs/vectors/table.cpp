// Tables of numbers: a vector a row.

#include <fmt/core.h>

#include <cmath>

#include "jobs/vectors/readers.hpp"

namespace quern::vectors {
namespace {

std::uint64_t columns_of_table(const Input& input) {
  for (std::size_t file = 0; file < input.files().size(); ++file) {
    const FileLayout layout = input.layout(file);
    if (layout.format == FileFormat::json_lines || layout.format == FileFormat::json_array) {
      throw InputError(
          fmt::format("{}: this is {}; vectors are read from .npy, .fvecs, .mtx or CSV",
                      input.files()[file].path, layout.description));
    }
    if (layout.header_row < layout.sample.size()) return layout.sample[layout.header_row].size();
  }
  return 0;
}

// Returns what is wrong with the row, or nothing.
std::string parse_numbers(const InputRecord& record, std::vector<double>& values) {
  if (record.fields.size() != values.size()) {
    return fmt::format("vectors of unequal length: {} values here, {} in the first row",
                       record.fields.size(), values.size());
  }
  const FileLayout& layout = record.layout();
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::optional<double> value = layout.number(record.fields[i]);
    if (!value || !std::isfinite(*value)) {
      return fmt::format("column {} is \"{}\", which is not a finite number", i + 1,
                         record.fields[i].substr(0, 40));
    }
    values[i] = *value;
  }
  return {};
}

}  // namespace

Matrix read_table(Context& job, const Input& input) {
  const std::uint64_t columns = columns_of_table(input);
  const Records records = input.records({.unit = Unit::rows, .header = Header::detect});
  const auto starts = job.broadcast(
      first_rows(records.flat_map_splits<std::uint64_t>([](RecordReader& reader, auto& emit) {
        std::uint64_t rows = 0;
        while (reader.next() != nullptr) ++rows;
        emit(rows);
      })));
  auto rows = records.flat_map_splits<NumberedRow>([=](RecordReader& reader, auto& emit) {
    Row row{.columns = {}, .values = std::vector<double>(columns)};
    // A row that is skipped keeps its number, so that the others' still point into the file.
    for (std::uint64_t number = (*starts)[reader.split()]; const auto* record = reader.next();
         ++number) {
      if (const std::string fault = parse_numbers(*record, row.values); fault.empty()) {
        emit(number, row);
      } else {
        record->reject(fault);
      }
    }
  });
  return {std::move(rows), starts->back(), columns, false, "a table of numbers"};
}

}  // namespace quern::vectors
