#include <numeric>

#include "jobs/similarity/flow/components.hpp"
#include "tests/jobs/similarity/running.hpp"
#include "tests/support/paths.hpp"

namespace quern::similarity {
namespace {

using tests::contains;
using tests::TempFolder;

Strings duplicates_among(const Strings& texts, Strings options = {}) {
  const TempFolder folder;
  options.push_back(folder.write("in.jsonl", as_json_lines(texts)));
  return rows_of(dedup_command(), options);
}

std::int64_t counter_in(const std::string& report, const std::string& name) {
  return std::stoll(report.substr(report.find(':', report.find('"' + name + '"')) + 1));
}

// The rows that `direct` must give when it goes through the texts in this order.
Strings direct_rows(const Strings& texts, const std::vector<std::size_t>& order,
                    std::size_t references = 0) {
  const PlainSimilarity similarity(texts);
  std::vector<std::size_t> kept;
  Strings rows(texts.size());
  for (const std::size_t i : order) {
    const auto keeper = std::ranges::find_if(kept, [&](auto k) { return similarity(i, k) >= 0.8; });
    if (i < references || keeper == kept.end()) {
      kept.push_back(i);
    } else {
      rows[i] = similarity.row(i, *keeper);
    }
  }
  std::erase(rows, "");
  return rows;
}

std::vector<std::size_t> in_order(std::size_t count) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

TEST_CASE("dedup keeps what differs, however short and in whatever script") {
  CHECK(duplicates_among({"cat", "dog", "cat"}) == Strings{"2\t0\t1.000000"});
  CHECK(duplicates_among({"", "!!!", "???"}).empty());
  CHECK(duplicates_among({"!!!", "", "!!!", "Cat!", "cat"}) ==
        Strings{"2\t0\t1.000000", "4\t3\t1.000000"});
  CHECK(duplicates_among({"ذهب الولد إلى المدرسة في الصباح", "تشرب القطة الحليب كل يوم هنا",
                          "Вчера весь день шёл сильный дождь", "Завтра мы поедем к морю вместе"})
            .empty());
}

TEST_CASE("a long Chinese text with one character changed is a duplicate") {
  std::string text;
  for (int i = 0; i < 200; ++i)
    text += {'\xe5', static_cast<char>(0x80 + i / 50), static_cast<char>(0x80 + i % 50)};
  std::string changed = text;
  changed.replace(300, 3, "夢");
  CHECK(duplicates_among({text, changed}) == Strings{fmt::format("1\t0\t{:.6f}", 191.0 / 201)});
}

TEST_CASE("a pair counts at the threshold and not below it") {
  // 29 of 50 shingles are shared, and then 4 of 5.
  const Strings at_58 = {numbered_words(0, 44), numbered_words(11, 43)};
  CHECK(duplicates_among(at_58, {"--threshold", "0.6"}).empty());
  CHECK(duplicates_among(at_58, {"--threshold", "0.58"}) == Strings{"1\t0\t0.580000"});
  CHECK(duplicates_among({numbered_words(0, 8), numbered_words(0, 9)}) ==
        Strings{"1\t0\t0.800000"});
  CHECK(duplicates_among({"a b a b", "b a b a b", numbered_words(0, 999), numbered_words(0, 1000)},
                         {"--threshold", "1", "--shingle", "word:2"}) == Strings{"1\t0\t1.000000"});
}

TEST_CASE("sliding windows: direct keeps several, and components one") {
  Strings windows;
  for (std::size_t i = 0; i < 100; ++i) windows.push_back(numbered_words(10 * i, 194));
  const PlainSimilarity similarity(windows);
  REQUIRE(similarity(0, 1) == 0.9);
  const Strings direct = duplicates_among(windows);
  CHECK(direct.size() == 66);
  CHECK(direct == direct_rows(windows, in_order(100)));
  Strings to_first;
  for (std::size_t i = 1; i < 100; ++i) to_first.push_back(similarity.row(i, 0));
  CHECK(duplicates_among(windows, {"--cluster", "components"}) == to_first);
}

TEST_CASE("dedup gives the rows of its definition on any number of workers and splits") {
  const TempFolder folder;
  const Strings texts = related_texts(400);
  const std::string input = folder.write("in.jsonl", as_json_lines(texts));
  std::vector<std::size_t> order = in_order(texts.size());
  const Strings expected = direct_rows(texts, order);
  REQUIRE(expected.size() > 100);
  for (const int workers : {1, 2, 5, 8}) {
    const std::string partitions = std::to_string(workers + 1);
    CHECK(rows_of(dedup_command(), {input, "--split-size", "8K", "--partitions", partitions},
                  workers) == expected);
  }
  CHECK(rows_of(dedup_command(), {input, "--recall", "1"}) == expected);

  std::ranges::sort(order, {}, [&](auto i) { return std::pair(-std::ssize(texts[i]), i); });
  CHECK(rows_of(dedup_command(), {input, "--keep", "longest"}) == direct_rows(texts, order));
}

TEST_CASE("dedup against a reference names its ids and leaves it alone") {
  const TempFolder folder;
  const Strings texts = related_texts(300);
  const std::string old = as_json_lines({texts.begin(), texts.begin() + 100});
  const std::string input =
      folder.write("new.jsonl", as_json_lines({texts.begin() + 100, texts.end()}, 100));
  succeed(dedup_command(),
          {input, "--against", folder.write("old.jsonl", old), "-o", folder / "out"}, 2);
  const Strings rows = tests::split(tests::read_parts(folder / "out/duplicates"));
  CHECK(rows == direct_rows(texts, in_order(300), 100));
  CHECK(rows.size() + tests::split(tests::read_parts(folder / "out/kept")).size() == 200);
  CHECK(tests::read_file(folder / "old.jsonl") == old);
}

TEST_CASE("kept is the input less the duplicates, byte for byte, in each form") {
  const TempFolder folder;
  const auto kept_of = [&](const std::string& name, const std::string& content,
                           Strings options = {}) {
    options.insert(options.end(),
                   {folder.write(name, content), "-o", folder / "out", "--overwrite"});
    succeed(dedup_command(), options);
    CHECK(tests::exists(folder / "out/_SUCCESS"));
    return tests::read_parts(folder / "out/kept");
  };
  CHECK(kept_of("a.jsonl", "").empty());
  CHECK(kept_of("a.txt", "one\r\ntw\xff\r\n") == "one\r\ntw\xff\r\n");
  CHECK(kept_of("a.txt", "one\nOne!\ntwo") == "one\ntwo\n");
  CHECK(kept_of("a.jsonl",
                "{ \"text\" : \"\\u0061\" }\n{\"text\":\"a\"}\n{\"text\":\n{\"text\":\"b\"}\n",
                {"--on-bad-record", "skip"}) == "{ \"text\" : \"\\u0061\" }\n{\"text\":\"b\"}\n");
  CHECK(kept_of("a.json", "[{\"text\":\n\"a\"},\n{\"text\":\"a\"},{\"text\":\"b\"}]") ==
        "{\"text\": \"a\"}\n{\"text\":\"b\"}\n");
  CHECK(kept_of("a.csv", "id;text\r\n1;\"a\nb\"\r\n2;a b\r\n3;c\r\n") ==
        "id;text\r\n1;\"a\nb\"\r\n3;c\r\n");
  CHECK(kept_of("a.tsv", "1\ta\n2\ta\n3\tb\n", {"--text-field", "2"}) == "1\ta\n3\tb\n");
  CHECK(kept_of("a.dat", "a b c\nc b a\nd e\n", {"--input-format", "sets"}) == "a b c\nd e\n");

  std::string table = "text\n";
  for (std::size_t i = 0; i < 2000; ++i) table += numbered_words(i / 2, 1) + "\n";
  const Strings lines = tests::split(kept_of("b.csv", table, {"--split-size", "4K"}));
  const auto parts = std::ssize(tests::list_folder(folder / "out/kept"));
  CHECK(parts > 1);
  CHECK(std::ranges::count(lines, "text") == parts);
  CHECK(std::ssize(lines) == 1000 + parts);
}

TEST_CASE("kept files are copied under their own paths") {
  const TempFolder folder;
  folder.write("in/a/x.txt", "the first text");
  folder.write("in/b/x.txt", "another text");
  folder.write("in/b/y.txt", "The first text.");
  succeed(dedup_command(), {folder / "in", "-o", folder / "out"});
  CHECK(tests::read_file(folder / "out/kept/a/x.txt") == "the first text");
  CHECK(tests::list_folder(folder / "out/kept/b") == Strings{"x.txt"});

  succeed(dedup_command(), {folder / "in/a", folder / "in/b", "-o", folder / "both"});
  CHECK(tests::read_file(folder / "both/kept" + folder / "in/b/x.txt") == "another text");
}

TEST_CASE("of 100,000 near-identical documents one stays, after a linear amount of work",
          "[slow]") {
  constexpr std::size_t count = 100'000;
  const TempFolder folder;
  const std::string common = numbered_words(0, 30);
  std::string lines;
  for (std::size_t i = 0; i < count; ++i) lines += fmt::format("{}x{}\n", common, i);
  const auto outcome =
      succeed(dedup_command(), {folder.write("in.txt", lines), "-o", folder / "out"});
  CHECK(tests::read_parts(folder / "out/kept") == common + "x0\n");
  CHECK(counter_in(outcome.report, "comparisons") < std::int64_t{10 * count});
}

TEST_CASE("connected components take few rounds, even along a chain") {
  constexpr Node nodes = 2000;
  std::vector<Node> names(nodes);
  std::iota(names.begin(), names.end(), 0);
  std::shuffle(names.begin(), names.end(), std::mt19937(1));
  // Three chains through the shuffled names, and each edge twice.
  std::vector<Edge> edges;
  std::vector<Edge> expected;
  for (const auto& [begin, end] : {Edge(0, 2), Edge(2, 100), Edge(100, nodes)}) {
    const Node least = *std::min_element(names.begin() + begin, names.begin() + end);
    for (Node i = begin; i < end; ++i) {
      expected.emplace_back(names[i], least);
      if (i > begin)
        edges.insert(edges.end(), {{names[i], names[i - 1]}, {names[i - 1], names[i]}});
    }
  }
  std::ranges::sort(expected);
  for (const std::uint64_t local_edges : {0, 3000, 10'000}) {
    const auto [labels, moves] = testing::evaluate([&](Context& job) {
      auto found = connected_components(job, job.from(edges, 3), local_edges).collect();
      std::ranges::sort(found);
      return std::pair(found, job.counter("edges moved").value());
    });
    CHECK(labels == expected);
    CHECK(moves < std::int64_t{25 * nodes});
  }
}

TEST_CASE("options that make no sense are refused") {
  const TempFolder folder;
  const std::string input = folder.write("in.txt", "text\n");
  const std::vector<std::pair<Strings, std::string>> cases = {
      {{"--threshold", "0"}, "above 0"},
      {{"--threshold", "80"}, "--threshold"},
      {{"--shingle", "word:0"}, "--shingle word:0"},
      {{"--shingle", "stop:" + folder / "none"}, "none"},
      {{"--radius", "2"}, "takes --threshold"},
      {{"--metric", "hamming"}, "needs --radius"},
      {{"--hashes", "64", "--bands", "20", "--rows", "5"}, "more than the 64"},
      {{"--hashes", "64", "--error", "0.1"}, "not both"},
      {{"--threshold", "0.01", "--verify", "none"}, "raise --hashes"}};
  for (auto [arguments, cause] : cases) {
    arguments.insert(arguments.end(), {input, "-o", folder / "out"});
    CHECK_THAT(refusal(dedup_command(), arguments), contains(cause));
    CHECK_FALSE(tests::exists(folder / "out"));
  }
}

TEST_CASE("dedup of Reuters follows from the comparison of all its pairs", "[slow]") {
  TEST_DATA_OR_SKIP(reuters, "documents/reuters.jsonl.gz");
  std::set<std::string> dropped;
  Strings expected;
  // Pairs come in input order, so the first with a kept document names the keeper.
  for (const std::string& row : rows_of(similar_command(), {reuters, "--recall", "1"})) {
    const Strings pair = tests::split(row, '\t');
    if (!dropped.contains(pair[0]) && dropped.insert(pair[1]).second) {
      expected.push_back(fmt::format("{}\t{}\t{}", pair[1], pair[0], pair[2]));
    }
  }
  std::ranges::sort(expected, {}, [](const std::string& row) { return std::stoi(row); });
  CHECK(has_nearly_all(rows_of(dedup_command(), {reuters}), expected));
}

}  // namespace
}  // namespace quern::similarity
