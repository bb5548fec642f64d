// Tables of numbers: a vector a row.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "jobs/vectors/readers.hpp"

namespace quern::vectors {
namespace {

// Which of a table's fields are the columns of the matrix.
struct TableShape {
  std::uint64_t width = 0;
  std::vector<std::uint64_t> used = {};
  std::vector<std::string> names = {};  // of those, if there is a header
  bool has_row_labels = false;
  bool ends_in_delimiter = false;
  bool may_be_triples = false;

  auto fields() {
    return std::tie(width, used, names, has_row_labels, ends_in_delimiter, may_be_triples);
  }
};

bool is_blank_field(std::string_view field) {
  return field.find_first_not_of(" \t") == std::string_view::npos;
}

TableShape shape_of(const FileLayout& layout, const std::string& path, const MatrixReading& how) {
  const auto rows = std::span(layout.sample).subspan(layout.header_row);
  TableShape shape{.width = rows.front().size()};
  shape.ends_in_delimiter = std::ranges::all_of(
      rows, [](const auto& row) { return row.size() > 1 && is_blank_field(row.back()); });
  // pandas and R write their row labels under an empty name.
  shape.has_row_labels = has_header(layout) && shape.width > 1 && is_blank_field(rows.front()[0]);
  shape.may_be_triples =
      std::ranges::all_of(rows.subspan(has_header(layout) ? 1 : 0), [](const auto& row) {
        return row.size() == 3 &&
               (row[0] + row[1]).find_first_not_of(" 0123456789") == std::string::npos;
      });

  std::vector<bool> ignored(shape.width);
  ignored.front() = shape.has_row_labels;
  if (shape.ends_in_delimiter) ignored.back() = true;
  for (const std::string& name : how.ignored_columns) {
    const auto column = layout.find_column(name);
    if (!column || *column >= shape.width) {
      throw InputError(fmt::format("{}: there is no column \"{}\" to --ignore", path, name));
    }
    ignored[*column] = true;
  }
  for (std::size_t column = 0; column < shape.width; ++column) {
    if (ignored[column]) continue;
    shape.used.push_back(column);
    if (has_header(layout) && column < layout.columns.size()) {
      shape.names.push_back(layout.columns[column]);
    }
  }
  if (shape.used.empty()) throw InputError(path + ": no column is left to read");
  return shape;
}

// That of the first file with rows. Later files must not name their columns otherwise.
TableShape common_shape(const Input& input, const MatrixReading& how) {
  TableShape shape;
  std::vector<std::string> header;
  for (std::size_t file = 0; file < input.files().size(); ++file) {
    const std::string& path = input.files()[file].path;
    const FileLayout layout = table_layout(input, file);
    if (layout.header_row >= layout.sample.size()) continue;
    if (shape.width == 0) shape = shape_of(layout, path, how);
    if (!has_header(layout)) continue;
    if (header.empty()) header = layout.columns;
    if (layout.columns != header) {
      throw InputError(path + ": the header differs from that of the earlier files");
    }
  }
  return shape;
}

// Returns what is wrong with the row, or nothing.
std::string parse_numbers(const InputRecord& record, const TableShape& shape, bool non_negative,
                          std::vector<double>& values) {
  if (record.fields.size() != shape.width) {
    return fmt::format("vectors of unequal length: {} values here, {} in the first row",
                       record.fields.size(), shape.width);
  }
  if (shape.ends_in_delimiter && !is_blank_field(record.fields.back())) {
    return fmt::format("column {} has a value here, but none in the first rows", shape.width);
  }
  const FileLayout& layout = record.layout();
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::string_view field = record.fields[shape.used[i]];
    const std::optional<double> value = layout.number(field);
    const auto place = [&] {
      const std::string name = i < shape.names.size() ? " (" + shape.names[i] + ")" : "";
      return fmt::format("column {}{}", shape.used[i] + 1, name);
    };
    if (!value || !std::isfinite(*value)) {
      return fmt::format("{} is \"{}\", which is not a finite number", place(),
                         field.substr(0, 40));
    }
    if (non_negative && *value < 0) return negative_value(place(), *value);
    values[i] = *value;
  }
  return {};
}

}  // namespace

Matrix read_table(Context& job, const Input& input, const MatrixReading& how) {
  const Records records = input.records({.unit = Unit::rows, .header = Header::detect});
  const auto shape = job.broadcast(job.once([&] { return common_shape(input, how); }));
  if (shape->may_be_triples && input.requested_format().empty()) {
    job.summarize("If these are row, column, value triples, add --input-format triples");
  }
  const auto starts = job.broadcast(
      first_rows(records.flat_map_splits<std::uint64_t>([](RecordReader& reader, auto& emit) {
        std::uint64_t rows = 0;
        while (reader.next() != nullptr) ++rows;
        emit(rows);
      })));
  const bool non_negative = how.non_negative;
  auto rows = records.flat_map_splits<NumberedRow>([=](RecordReader& reader, auto& emit) {
    Row row{.columns = {}, .values = std::vector<double>(shape->used.size())};
    // A row that is skipped keeps its number, so that the others' still point into the file.
    for (std::uint64_t number = (*starts)[reader.split()]; const auto* record = reader.next();
         ++number) {
      const std::string fault = parse_numbers(*record, *shape, non_negative, row.values);
      if (fault.empty()) {
        emit(number, row);
      } else {
        record->reject(fault);
      }
    }
  });
  return {std::move(rows),
          starts->back(),
          shape->used.size(),
          false,
          shape->has_row_labels ? "a table of numbers after row labels" : "a table of numbers",
          shape->names};
}

}  // namespace quern::vectors
