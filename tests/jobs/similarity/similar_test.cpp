// `similar`, and its stages as jobs.

#include <cmath>

#include "tests/jobs/similarity/running.hpp"
#include "tests/support/paths.hpp"

namespace quern::similarity {
namespace {

using tests::contains;
using tests::TempFolder;
using Points = std::vector<std::vector<int>>;

Strings similar_rows(const Strings& texts, double threshold) {
  const PlainSimilarity similarity(texts);
  Strings rows;
  for (std::size_t a = 0; a < texts.size(); ++a) {
    for (std::size_t b = a + 1; b < texts.size(); ++b) {
      if (similarity(a, b) >= threshold) rows.push_back(similarity.row(a, b));
    }
  }
  return rows;
}

double score_in(const std::string& row) { return std::stod(tests::split(row, '\t').at(2)); }

// Scattered points, every second one a little way from the one before.
Points paired_points(std::size_t count) {
  std::mt19937 random(1);
  Points points(count, std::vector<int>(24));
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < points[i].size(); ++k) {
      const bool moved = i % 2 == 0 || random() % 8 == 0;
      points[i][k] = moved ? static_cast<int>(random() % 9) - 4 : points[i - 1][k];
    }
  }
  return points;
}

std::string as_csv(const Points& points) {
  std::string csv;
  for (const auto& point : points) {
    for (const int value : point) csv += fmt::format("{},", value);
    csv.back() = '\n';
  }
  return csv;
}

double plain_score(const std::vector<int>& a, const std::vector<int>& b, std::string_view metric) {
  int ab = 0;
  int aa = 0;
  int bb = 0;
  int unequal = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    ab += a[k] * b[k];
    aa += a[k] * a[k];
    bb += b[k] * b[k];
    unequal += a[k] != b[k] ? 1 : 0;
  }
  if (metric == "cosine") return ab / (std::sqrt(aa) * std::sqrt(bb));
  return metric == "hamming" ? unequal : std::sqrt(aa + bb - 2 * ab);
}

Strings near_rows(const Points& points, std::string_view metric, double limit) {
  Strings rows;
  for (std::size_t a = 0; a < points.size(); ++a) {
    for (std::size_t b = a + 1; b < points.size(); ++b) {
      const double score = plain_score(points[a], points[b], metric);
      if (metric != "cosine") {
        if (score <= limit) rows.push_back(fmt::format("{}\t{}\t{}", a, b, score));
      } else if (score >= limit) {
        rows.push_back(fmt::format("{}\t{}\t{:.6f}", a, b, score));
      }
    }
  }
  return rows;
}

// Comparing all pairs must give the count that is known, and hashing nearly all of those pairs.
void check_known_counts(const Strings& input, const std::map<double, std::size_t>& counts) {
  const auto at = [&](double threshold, const std::string& recall) {
    Strings arguments = input;
    arguments.insert(arguments.end(),
                     {"--threshold", std::to_string(threshold), "--recall", recall});
    return rows_of(similar_command(), arguments);
  };
  Strings all = at(counts.begin()->first, "1");
  for (const auto& [threshold, count] : counts) {
    CAPTURE(threshold);
    std::erase_if(all, [least = threshold](const auto& row) { return score_in(row) < least; });
    CHECK(all.size() == count);
    CHECK(has_nearly_all(at(threshold, "0.99"), all));
  }
}

TEST_CASE("similar finds the pairs of the definition, and all of them at a low threshold") {
  const TempFolder folder;
  const Strings texts = related_texts(300);
  const std::string input = folder.write("in.jsonl", as_json_lines(texts));
  const Strings found = rows_of(similar_command(), {input, "--threshold", "0.6"});
  CHECK(has_nearly_all(found, similar_rows(texts, 0.6)));
  CHECK(found ==
        rows_of(similar_command(), {input, "--threshold", "0.6", "--split-size", "4K"}, 3));

  const auto low = succeed(similar_command(), {input, "--threshold", "0.02"});
  CHECK(tests::split(low.output) == similar_rows(texts, 0.02));
  CHECK_THAT(low.summary, contains("all pairs"));

  const std::string count = std::to_string(found.size());
  CHECK(rows_of(similar_command(), {input, "--threshold", "0.6", "--max-results", count}) == found);
  CHECK_THAT(refusal(similar_command(), {input, "--threshold", "0.5", "--max-results", count}),
             contains("--max-results"));
}

TEST_CASE("similar refuses a flood before it lists its pairs") {
  const TempFolder folder;
  const std::string input = folder.write("in.jsonl", as_json_lines(Strings(10'001, "one page")));
  CHECK_THAT(refusal(similar_command(), {input, "--bands", "2", "--rows", "4"}),
             contains("more than 50000000 pairs"));
}

TEST_CASE("similar meets the known counts on Reuters", "[slow]") {
  TEST_DATA_OR_SKIP(reuters, "documents/reuters.jsonl.gz");
  check_known_counts({reuters},
                     {{0.5, 784}, {0.6, 675}, {0.7, 564}, {0.8, 493}, {0.9, 423}, {1, 369}});
}

TEST_CASE("similar meets the known counts on MovieLens") {
  TEST_DATA_OR_SKIP(ratings, "ratings/ratings.csv");
  check_known_counts({ratings, "--group-by", "userId", "--item", "movieId"}, {{0.5, 49}, {0.6, 9}});
}

TEST_CASE("sets come one a line or from long tables") {
  const TempFolder folder;
  const std::string lines = folder.write("in.txt", "a b c d\n\nx\nd c b b\n");
  CHECK(rows_of(similar_command(), {lines, "--input-format", "sets", "--threshold", "0.7"}) ==
        Strings{fmt::format("{0}:1\t{0}:4\t0.750000", lines)});
  const std::string table = folder.write("in.csv", "user,film\nzoe,1\nal,2\nbo,9\nzoe,2\n");
  CHECK(rows_of(similar_command(), {table, "--group-by", "user", "--item", "film", "--threshold",
                                    "0.4"}) == Strings{"zoe\tal\t0.500000"});
}

TEST_CASE("vectors are found under each metric, by hashing and among all pairs", "[slow]") {
  const TempFolder folder;
  const Points points = paired_points(3000);
  const std::string input = folder.write("in.csv", as_csv(points));
  for (const auto& [metric, option, limit] :
       {std::tuple("cosine", "--threshold", "0.9"), std::tuple("euclidean", "--radius", "5"),
        std::tuple("hamming", "--radius", "3")}) {
    CAPTURE(metric);
    const Strings expected = near_rows(points, metric, std::stod(limit));
    REQUIRE(expected.size() > 400);
    const auto hashed =
        succeed(similar_command(), {input, "--metric", metric, option, limit, "--rows", "8"});
    CHECK_THAT(hashed.summary, contains("bands of 8 rows"));
    CHECK(has_nearly_all(tests::split(hashed.output), expected));
    CHECK(rows_of(similar_command(), {input, "--metric", metric, option, limit, "--recall", "1"},
                  2) == expected);
  }
}

TEST_CASE("zero vectors match nothing under cosine, and each other by distance") {
  const TempFolder folder;
  const std::string input = folder.write("in.csv", "0,0\n1,2\n0,0\n3,6\n");
  const auto cosine = succeed(similar_command(), {input, "--metric", "cosine", "--threshold", "1"});
  CHECK(cosine.output == "1\t3\t1.000000\n");
  CHECK_THAT(cosine.summary, contains("match nothing under cosine: 2"));
  CHECK(rows_of(dedup_command(), {input, "--metric", "euclidean", "--radius", "0"}) ==
        Strings{"2\t0\t0"});
  const std::string longer = folder.write("b.csv", "1,2,3\n");
  CHECK_THAT(refusal(dedup_command(), {input, "--metric", "cosine", "--against", longer}),
             contains("unequal length"));
}

TEST_CASE("shingle, minhash and lsh in a chain give the candidates of similar") {
  const TempFolder folder;
  // Repeated ids, documents without words, and text that the output formats must escape.
  const std::string input = folder.write("in.jsonl", as_json_lines(related_texts(100)) + R"(
{"id": "=a\tb", "text": "-1 + \"x\\y\", =z"}
{"id": "=a\tb", "text": "-1 + \"x\\y\", =z"}
{"id": "c", "text": "?"}
{"id": "c", "text": "?"}
)");
  for (const auto& [shingle, format] : {std::pair("word:5", "tsv"), std::pair("char:7", "csv"),
                                        std::pair("char:7", "tsv"), std::pair("stop", "jsonl")}) {
    CAPTURE(shingle, format);
    succeed(shingle_command(), {input, "--shingle", shingle, "--output-format", format,
                                "--split-size", "8K", "-o", folder / "shingles", "--overwrite"});
    succeed(minhash_command(), {folder / "shingles", "--seed", "5", "--output-format", format,
                                "--split-size", "8K", "-o", folder / "signatures", "--overwrite"});
    const Strings expected = rows_of(
        similar_command(), {input, "--shingle", shingle, "--seed", "5", "--verify", "none"});
    CHECK(expected.size() > 10);
    CHECK(rows_of(lsh_command(), {folder / "signatures"}) == expected);
    CHECK(rows_of(minhash_command(), {folder / "shingles"}) ==
          rows_of(minhash_command(), {input, "--shingle", shingle}));
  }
}

TEST_CASE("verifying by signature keeps the candidates whose estimate reaches the threshold") {
  const TempFolder folder;
  const std::string input = folder.write("in.jsonl", as_json_lines(related_texts(100)));
  Strings expected = rows_of(similar_command(), {input, "--verify", "none"});
  CHECK(std::erase_if(expected, [](const auto& row) { return score_in(row) < 0.8; }) > 0);
  CHECK(rows_of(similar_command(), {input, "--verify", "signature"}) == expected);
}

TEST_CASE("stored signatures carry their parameters, and unlike ones are not mixed") {
  const TempFolder folder;
  const std::string input = folder.write("in.jsonl", as_json_lines({"a b", "c", "A, b"}));
  succeed(minhash_command(), {input, "--error", "0.05", "-o", folder / "a"});
  CHECK(tests::split(tests::split(tests::read_parts(folder / "a"))[0], ',').size() == 400);
  const Strings buckets = rows_of(lsh_command(), {folder / "a", "--buckets", "--bands", "2"});
  REQUIRE(buckets.size() == 2);
  CHECK((buckets[1].starts_with("1\t") && buckets[1].ends_with("\t0,2")));

  for (Strings unlike : {Strings{"--hashes", "400", "--seed", "9"}, Strings{"--hashes", "399"},
                         Strings{"--hashes", "400", "--shingle", "word:4"}}) {
    unlike.insert(unlike.end(), {input, "-o", folder / "b", "--overwrite"});
    succeed(minhash_command(), unlike);
    CHECK_THAT(refusal(lsh_command(), {folder / "a", folder / "b"}), contains("cannot be mixed"));
  }
  CHECK(rows_of(lsh_command(), {folder / "a", folder / "a"}).size() == 7);
  CHECK_THAT(refusal(lsh_command(), {input}), contains("folder of quern minhash"));
  CHECK_THAT(refusal(lsh_command(), {folder / "a", "--bands", "100", "--rows", "5"}),
             contains("400 hashes"));
}

TEST_CASE("lsh-tune states the banding and its chances, and draws the curve") {
  const TempFolder folder;
  const std::string text =
      succeed(lsh_tune_command(), {"--threshold", "0.8", "--svg", folder / "a.svg"}).output;
  CHECK(text.starts_with("bands\t21\nrows\t6\nhashes\t126\n"));
  CHECK_THAT(text, contains("0.50\t0.2815") && contains("1.00 |") && contains("***"));
  CHECK_THAT(tests::read_file(folder / "a.svg"),
             contains("<polyline") && contains("chance 0.9983"));
  CHECK_THAT(succeed(lsh_tune_command(), {"--chain", "or:4,and:4,and:4,or:4"}).output,
             contains("hashes\t256\n") && contains("0.20\t0.0008715"));
  CHECK_THAT(refusal(lsh_tune_command(), {"--chain", "nor:4"}), contains("--chain"));
}

}  // namespace
}  // namespace quern::similarity
