#include "jobs/sets/shape.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <quern/error.hpp>

namespace quern::sets {
namespace {

bool is_json(const FileLayout& layout) {
  return layout.format == FileFormat::json_lines || layout.format == FileFormat::json_array;
}

bool is_column_number(const std::string& name) {
  return name.find_first_not_of("0123456789") == std::string::npos;
}

Shape shape_of_file(const FileLayout& layout, bool is_long) {
  if (is_long) return is_json(layout) ? Shape::long_json : Shape::long_table;
  if (is_json(layout)) return Shape::json_arrays;
  return first_one_hot_column(layout) ? Shape::one_hot : Shape::lists;
}

std::string_view name_of(Shape shape) {
  switch (shape) {
    case Shape::lists:
      return "one set a line";
    case Shape::one_hot:
      return "a one-hot table";
    case Shape::json_arrays:
      return "JSON arrays";
    case Shape::long_table:
      return "a long table";
    case Shape::long_json:
      return "a long table of JSON objects";
  }
  return {};
}

std::string describe_lists(const FileLayout& layout) {
  std::string text = layout.delimiter == ' '    ? ", split at white space"
                     : layout.delimiter == '\t' ? ", split at tabs"
                                                : fmt::format(", split at '{}'", layout.delimiter);
  if (!layout.has_header && layout.text_above_numbers && layout.delimiter != ' ') {
    text += " (if the first line is a header, add --header, or --group-by and --item)";
  }
  return text;
}

Header header_for(Shape shape, const std::optional<LongColumns>& columns) {
  if (shape == Shape::one_hot) return Header::present;
  if (shape != Shape::long_table || !columns) return Header::absent;
  const bool numbered =
      is_column_number(columns->item) && std::ranges::all_of(columns->group_by, is_column_number);
  return numbered ? Header::detect : Header::present;
}

/// What the sampled cells below the header look like. Empty cells count nowhere.
struct CellCensus {
  std::size_t flags = 0;
  std::size_t flags_in_words = 0;
  std::size_t others = 0;

  void add(std::string_view cell) {
    if (cell.empty()) return;
    const bool is_flag = parse_flag(cell).has_value();
    ++(is_flag ? flags : others);
    if (is_flag && cell.front() > '9') ++flags_in_words;
  }
};

}  // namespace

std::string_view trim_slowly(std::string_view text) {
  // After the ASCII ones: the no-break space, its narrow form, and the ideographic space.
  static constexpr std::array<std::string_view, 9> spaces = {
      " ", "\t", "\n", "\v", "\f", "\r", "\xC2\xA0", "\xE2\x80\xAF", "\xE3\x80\x80"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::optional<bool> parse_flag(std::string_view cell) {
  if (cell.empty() || cell == "0") return false;
  if (cell == "1") return true;
  if (cell.size() > 5) return std::nullopt;
  std::string word(cell);
  for (char& c : word) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  for (const std::string_view no : {"false", "no", "0.0", "0,0", "0.00", "0,00"}) {
    if (word == no) return false;
  }
  for (const std::string_view yes : {"true", "yes", "1.0", "1,0", "1.00", "1,00"}) {
    if (word == yes) return true;
  }
  return std::nullopt;
}

std::optional<std::size_t> first_one_hot_column(const FileLayout& layout) {
  if (layout.has_header == false || layout.columns.empty()) return std::nullopt;
  CellCensus first_column;
  CellCensus rest;
  for (std::size_t row = layout.header_row + 1; row < layout.sample.size(); ++row) {
    const std::vector<std::string>& cells = layout.sample[row];
    for (std::size_t i = 0; i < cells.size(); ++i)
      (i == 0 ? first_column : rest).add(trim(cells[i]));
  }
  // A few stray cells do not make it another shape: they are errors, and reported as such.
  if (rest.flags == 0 || rest.flags < 3 * rest.others) return std::nullopt;

  const bool has_names = std::ranges::any_of(layout.columns, [&](const std::string& name) {
    return !parse_flag(name) && (rest.flags_in_words > 0 || !layout.number(name));
  });
  if (!has_names && layout.has_header != true) return std::nullopt;
  if (layout.columns.front().empty()) return 1;
  // Row numbers begin with 0 and 1 too, but no more than two of them are flags.
  if (first_column.others == 0 || first_column.flags > 2) return 0;
  return layout.columns.size() > 2 ? std::optional<std::size_t>(1) : std::nullopt;
}

InputShape shape_of(const Input& input, const std::optional<LongColumns>& columns) {
  FileLayout layout;
  for (std::size_t file = 0; file < input.files().size(); ++file) {
    layout = input.layout(file);
    if (!layout.empty) break;
  }
  const Shape shape = shape_of_file(layout, columns.has_value());
  std::string description(name_of(shape));
  if (shape == Shape::lists) description += describe_lists(layout);
  if (shape == Shape::one_hot && first_one_hot_column(layout) == 1) {
    description += " whose first column names the rows";
  }
  const Reading reading{.unit = is_json(layout) ? Unit::json : Unit::rows,
                        .header = header_for(shape, columns)};
  return {shape, reading, description};
}

void require_shape(Shape shape, const InputRecord& record) {
  const bool is_long = shape == Shape::long_table || shape == Shape::long_json;
  const Shape found = shape_of_file(record.layout(), is_long);
  if (found == shape || record.layout().empty) return;
  throw InputError(fmt::format("{} holds {}, but the first input holds {}; run them separately",
                               record.path(), name_of(found), name_of(shape)));
}

}  // namespace quern::sets
