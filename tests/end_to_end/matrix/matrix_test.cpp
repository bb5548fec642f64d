#include <string>

#include "tests/support/catch.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

TEST_CASE("three MPI ranks find the singular values of a sparse matrix") {
  // Each row has one entry, so the columns are orthogonal and their norms are the singular values.
  constexpr int columns = 2000;
  std::string triples;
  for (int row = 0; row < 4 * columns; ++row) {
    const int column = row * 7 % columns;
    triples += std::to_string(row) + " " + std::to_string(column) + " " +
               std::to_string(column < 3 ? 50 - column : column % 9) + "\n";
  }
  const TempFolder folder;
  const std::vector<std::string> rows =
      split(output_of({quern_binary(), "svd", folder.write("a.txt", triples), "--input-format",
                       "triples", "-k", "3", "--np", "3", "--split-size", "8K"}));
  REQUIRE(rows.size() == 3);
  for (int i = 0; i < 3; ++i) {
    CHECK(std::stod(split(rows[i], '\t').at(1)) == Approx(2 * (50 - i)).epsilon(1e-12));
  }
}

}  // namespace
}  // namespace quern::tests
