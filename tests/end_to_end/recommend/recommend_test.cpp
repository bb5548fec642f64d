#include <string>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

TEST_CASE("recommend trains the same model on threads and on MPI ranks") {
  const TempFolder folder;
  const Arguments train = {quern_binary(), "recommend", "train",
                           source_path("datasets/ratings.csv")};
  const auto model = [&](const std::string& name, Arguments options) {
    options.insert(options.begin(), train.begin(), train.end());
    options.insert(options.end(), {"-o", folder / name});
    output_of(options);
    return read_file(folder / name);
  };
  CHECK(model("threads", {}) == model("ranks", {"--np", "3", "--split-size", "4K"}));
}

// The bounds are what Surprise 1.1.5 reaches on this division: its SVD, and its KNNBaseline over
// items with pearson_baseline.
TEST_CASE("als and item-knn are as accurate on MovieLens as Surprise", "[slow]") {
  TEST_DATA_OR_SKIP(ratings, "ratings/ratings.csv");
  const Arguments rows = split(read_file(ratings));
  std::string training;
  std::string held_out;
  for (std::size_t i = 1; i < rows.size(); ++i)
    (i % 5 == 0 ? held_out : training) += rows[i] + "\n";
  const TempFolder folder;
  const auto rmse = [&](const std::string& method) {
    output_of({quern_binary(), "recommend", "train", folder.write("train.csv", training),
               "--method", method, "-o", folder / method});
    const std::string metrics = output_of(
        {quern_binary(), "recommend", "eval", folder / method, folder.write("test.csv", held_out)});
    return std::stod(metrics.substr(metrics.find('\t')));
  };
  CHECK(rmse("als") <= 0.8721);
  CHECK(rmse("item-knn") <= 0.8481);
}

}  // namespace
}  // namespace quern::tests
