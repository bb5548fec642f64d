// Results as files of the output folder that NumPy and SciPy open. Call these in the driver.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include <quern/context.hpp>

#include "jobs/matrix/math/dense.hpp"

namespace quern::matrix {

// Rank 0 streams the pieces after the header, in order.
void write_file(Context& job, const std::string& name, const std::string& header,
                const Dataset<std::string>& pieces);

void write_npy(Context& job, const std::string& name, View matrix);
void write_npy(Context& job, const std::string& name, std::span<const double> list);
void write_npy(Context& job, const std::string& name, std::span<const std::uint64_t> list);

// `pieces` come from npy_piece().
void write_npy(Context& job, const std::string& name, std::uint64_t rows, std::uint64_t columns,
               const Dataset<std::string>& pieces);
std::string npy_piece(const Dense& rows);

// In Matrix Market's coordinate format, without the zeros.
void write_market(Context& job, const std::string& name, View matrix);
std::string market_header(std::uint64_t rows, std::uint64_t columns, std::uint64_t entries);
// Appends the line of an entry whose row and column count from 0, unless it is zero.
void append_market_entry(std::string& text, std::uint64_t row, std::uint64_t column, double value);

}  // namespace quern::matrix
