// Gathers the entries of Matrix Market files, which come in any order, into rows.

#include <fmt/core.h>

#include <algorithm>

#include "jobs/vectors/matrix_market.hpp"
#include "jobs/vectors/readers.hpp"

namespace quern::vectors {
namespace {

using Cell = std::pair<std::uint64_t, std::uint64_t>;
using CellValue = std::pair<Cell, double>;

struct MarketFile {
  MarketHeader header;
  std::uint64_t first_row = 0;
  Counter entries;
};

void read_entry(const MarketFile& file, const InputRecord& record, Emitter<CellValue>& emit) {
  const MarketHeader& header = file.header;
  if (record.line() <= header.lines || holds_no_entry(record.text)) return;
  file.entries.add();
  MarketEntry entry;
  const std::string fault =
      header.parse_entry(record.text, record.line() - header.lines - 1, entry);
  if (!fault.empty()) return record.reject(fault);
  if (entry.value == 0) return;
  emit(Cell(file.first_row + entry.row, entry.column), entry.value);
  if (header.mirror != 0 && entry.row != entry.column) {
    emit(Cell(file.first_row + entry.column, entry.row), header.mirror * entry.value);
  }
}

// Emits the rows from `number` up to `end`, the empty ones too. Repeated entries add up.
void assemble_rows(Elements<CellValue>& cells, std::uint64_t number, std::uint64_t end,
                   Emitter<NumberedRow>& emit) {
  Row row;
  const auto advance_to = [&](std::uint64_t next) {
    for (; number < next; ++number) {
      emit(number, row);
      row.columns.clear();
      row.values.clear();
    }
  };
  cells.for_each([&](const Cell& cell, double value) {
    advance_to(cell.first);
    if (row.columns.empty() || row.columns.back() != cell.second) {
      row.columns.push_back(cell.second);
      row.values.push_back(0);
    }
    row.values.back() += value;
  });
  advance_to(end);
}

}  // namespace

Matrix read_matrix_market(Context& job, const Input& input) {
  std::vector<MarketFile> files;
  std::uint64_t rows = 0;
  for (std::size_t i = 0; i < input.files().size(); ++i) {
    const std::string& path = input.files()[i].path;
    const MarketHeader header =
        job.once([&] { return parse_market_header(beginning_of(input, i), path); });
    files.push_back({header, rows, job.counter("entries in " + path)});
    require_columns(input, i, header.columns, files[0].header.columns);
    rows += header.rows;
  }
  std::vector<std::int64_t> counted_before;  // the same file may be read as two inputs
  counted_before.reserve(files.size());
  for (const MarketFile& file : files) counted_before.push_back(file.entries.value());

  const std::size_t partitions = input.split_count();
  const std::uint64_t share = rows / partitions + 1;
  const Dataset<CellValue> cells =
      input
          .read<CellValue>({.unit = Unit::lines, .line_numbers = true},
                           [all = job.broadcast(files)](const InputRecord& record, auto& emit) {
                             read_entry((*all)[record.file], record, emit);
                           })
          .sort_by_key(Partitioner<Cell>::by(
              [share](const Cell& cell) { return cell.first / share; }, partitions));
  cells.count();
  for (std::size_t i = 0; i < files.size(); ++i) {
    const std::string& path = input.files()[i].path;
    const auto times = std::ranges::count(input.files(), path, &InputFile::path);
    const std::uint64_t found = (files[i].entries.value() - counted_before[i]) / times;
    if (found != files[i].header.entries) {
      throw InputError(fmt::format("{}: the header announces {} entries, but there are {}", path,
                                   files[i].header.entries, found));
    }
  }
  auto assembled = cells.map_partition<NumberedRow>([=](Elements<CellValue>& part, auto& emit) {
    assemble_rows(part, part.partition() * share, std::min(rows, (part.partition() + 1) * share),
                  emit);
  });
  return {std::move(assembled), rows, files.empty() ? 0 : files[0].header.columns, true,
          "Matrix Market"};
}

}  // namespace quern::vectors
