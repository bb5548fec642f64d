// The jobs' findings against their own output, and the page in a browser.

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <map>

#include <nlohmann/json.hpp>

#include "tests/support/catch.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

using Json = nlohmann::json;
using Fields = std::vector<std::string>;

struct Reported {
  std::vector<Fields> rows;
  std::map<std::string, Json> findings;  // by title
};

// Also checks that a report leaves the output as it is, and does not depend on how work is divided.
Reported run_reported(const Arguments& job) {
  const TempFolder folder;
  const auto run = [&](Arguments options) {
    options.insert(options.begin(), job.begin(), job.end());
    options.insert(options.begin(), quern_binary());
    return output_of(options);
  };
  const auto findings_in = [&](const char* name) {
    return Json::parse(read_file(folder / name)).at("findings");
  };
  const std::string output = run({});
  CHECK(run({"--report", folder / "a.json", "-j", "1"}) == output);
  CHECK(run({"--report", folder / "b.json", "-j", "3", "--split-size", "700", "--partitions",
             "7"}) == output);
  CHECK((findings_in("a.json") == findings_in("b.json")));

  Reported reported;
  for (const std::string& line : split(output)) reported.rows.push_back(split(line, '\t'));
  for (const Json& finding : findings_in("a.json"))
    reported.findings[finding.at("title")] = finding;
  return reported;
}

// Equal rows keep their order.
void sort_by_falling(std::vector<Fields>& rows, std::size_t column) {
  std::ranges::stable_sort(rows, {}, [=](const Fields& row) { return -std::stod(row[column]); });
}

std::string with_commas_for_plus(std::string items) {
  for (auto at = items.find(" + "); at != std::string::npos; at = items.find(" + "))
    items.replace(at, 3, ",");
  return items;
}

TEST_CASE("wordcount reports its top words") {
  auto [rows, findings] = run_reported({"wordcount", source_path("datasets/articles.jsonl")});
  CHECK(findings["distinct words"].at("value").get<std::size_t>() == rows.size());
  sort_by_falling(rows, 1);
  const Json& top = findings["Top words"].at("rows");
  REQUIRE(top.size() == 20);
  for (std::size_t i = 0; i < top.size(); ++i)
    CHECK(Fields{top[i][0], top[i][1].dump()} == rows[i]);
  CHECK(findings["Count by rank"].at("series")[0].at("x").back().get<std::size_t>() == rows.size());
}

TEST_CASE("itemsets and rules report the best by each measure") {
  Arguments job = {"itemsets",    source_path("datasets/orders.csv"),
                   "--group-by",  "order",
                   "--item",      "product",
                   "--min-count", "3"};
  auto sets = run_reported(job);
  std::erase_if(sets.rows, [](const Fields& row) { return row[0].find(',') == std::string::npos; });
  const Json& pairs = sets.findings["Top itemsets of two or more items"].at("rows");
  REQUIRE(pairs.size() == 12);
  for (std::size_t i = 0; i < pairs.size(); ++i)
    CHECK(with_commas_for_plus(pairs[i][0]) == sets.rows[i][0]);

  job[0] = "rules";
  job.insert(job.end(), {"--confidence", "0.2"});
  const Reported rules = run_reported(job);
  std::size_t column = 3;
  for (const std::string measure : {"support", "confidence", "lift"}) {
    std::vector<Fields> rows = rules.rows;
    sort_by_falling(rows, column);
    const Json& top = rules.findings.at("Top rules by " + measure).at("rows");
    REQUIRE(top.size() == 10);
    for (std::size_t i = 0; i < top.size(); ++i) {
      CHECK(with_commas_for_plus(top[i][0]) == rows[i][0]);
      CHECK(with_commas_for_plus(top[i][1]) == rows[i][1]);
      CHECK(top[i][column].get<double>() == std::stod(rows[i][column]));
    }
    ++column;
  }
}

// Family f has f + 1 documents: its original, and copies with their last 0 to 3 words changed.
std::string families_of_documents(int families) {
  std::string lines;
  for (int member = 0; member < families; ++member) {
    for (int family = member; family < families; ++family) {
      const std::string id = std::to_string(family) + "." + std::to_string(member);
      std::string text;
      for (int word = 0; word < 60; ++word) {
        const bool changed = word >= 60 - member % 4;
        text += (changed ? " new" : " w") + std::to_string(100 * family + word);
      }
      lines += Json{{"id", id}, {"text", text}}.dump() + "\n";
    }
  }
  return lines;
}

TEST_CASE("dedup reports its scores, its curve, its clusters and examples") {
  const TempFolder folder;
  auto [rows, findings] =
      run_reported({"dedup", folder.write("in.jsonl", families_of_documents(13)), "--bands", "32"});
  CHECK(findings["dropped"].at("value").get<std::size_t>() == 78);
  CHECK(findings["clusters"].at("value").get<int>() == 12);
  const Json& clusters = findings["Largest clusters"].at("rows");
  REQUIRE(clusters.size() == 10);
  CHECK(clusters[0].dump() == Json{"12.0", 13, 53.0 / 59}.dump());
  CHECK(clusters[9][0].get<std::string>() == "3.0");

  std::map<long, int> expected;
  for (const Fields& row : rows) ++expected[std::lround(100 * std::stod(row[2]))];
  const Json& bars = findings["Similarity of the duplicates"].at("series")[0];
  REQUIRE(bars.at("x").size() == 21);
  for (std::size_t i = 0; i <= 20; ++i) CHECK(bars.at("y")[i].get<int>() == expected[80 + i]);

  const double at_half = findings["S-curve"].at("series")[0].at("y")[50];
  CHECK(at_half == Approx(1 - std::pow(1 - std::pow(0.5, 4), 32)));
  const Json& example = findings["Example pairs"].at("pairs")[0];
  CHECK(example.at("right").get<std::string>() == "dropped: 1.1");
  CHECK(example.at("differences").dump() == R"([{"left":" w159","right":" new159"}])");
}

TEST_CASE("dedup's examples come from the reference too") {
  const TempFolder folder;
  const std::string text = "one two three four five six seven eight nine ten eleven twelve ";
  auto [rows, findings] =
      run_reported({"dedup", folder.write("in", "other\n" + text + "new"), "--shingle", "word:1",
                    "--against", folder.write("reference", text + "old")});
  CHECK(findings["Example pairs"].at("pairs")[0].at("differences").dump() ==
        R"([{"left":" old","right":" new"}])");
}

TEST_CASE("in Chromium the page is readable light, dark and narrow, and users' text is text") {
  SKIP_UNLESS(run_process({"sh", "-c", "command -v chromium"}).status == 0,
              "Chromium is not installed");
  const TempFolder folder;
  const std::string markup = "</script><script>document.title=1</script><img src=x onerror=1> &lt;";
  std::string lines;
  for (const char* word : {"old", "new"}) {
    lines +=
        Json{{"id", "\"'></h4>" + markup + std::string(200, 'i')}, {"text", markup + " " + word}}
            .dump() +
        "\n";
  }
  output_of({quern_binary(), "dedup", folder.write("<b>in.jsonl", lines), "--shingle", "word:1",
             "--threshold", "0.6", "-o", folder / "out"});

  const std::string inspector =
      folder.write("inspect.html", read_file(source_path("tests/end_to_end/report/inspect.html")));
  Arguments browser = {"chromium",
                       "--headless",
                       "--disable-gpu",
                       "--no-first-run",
                       "--disable-background-networking",
                       "--disable-component-update",
                       "--host-resolver-rules=MAP * ~NOTFOUND",
                       "--allow-file-access-from-files",
                       "--user-data-dir=" + folder / "profile",
                       "--dump-dom",
                       "file://" + inspector};
  if (::geteuid() == 0)
    browser.emplace_back("--no-sandbox");  // It does not start as root otherwise.
  const std::string dom = output_of(browser);
  const std::string seen = dom.substr(0, dom.find("</pre>"));
  for (const std::string view : {"wide", "dark", "phone"}) {
    for (const char* fact : {"active elements: 0", "readable: true", "fits: true",
                             "side by side: true", "charts drawn: 3", "marked: old and new"}) {
      CHECK_THAT(seen, contains(view + " " + fact + "\n"));
    }
    CHECK_THAT(seen, contains(view + (view == "dark" ? " dark: true" : " dark: false")));
  }
  // The browser escapes text as it prints it.
  CHECK_THAT(seen, contains("&lt;/script&gt;&lt;script&gt;document.title=1&lt;/script&gt;&lt;img "
                            "src=x onerror=1&gt; &amp;lt; old"));
}

TEST_CASE("the man page and the completion are installed, and name every job") {
  const TempFolder folder;
  output_of({"cmake", "--install", build_path(""), "--prefix", folder.path()});
  std::string page = read_file(folder / "share/man/man1/quern.1");
  std::erase(page, '\\');
  const std::string completion = read_file(folder / "share/bash-completion/completions/quern");
  int jobs = 0;
  for (const std::string& line : split(output_of({quern_binary(), "--help"}))) {
    if (!line.starts_with("  ") || line[2] == ' ') continue;
    const std::string job = line.substr(2, line.find("  ", 2) - 2);
    CHECK(page.find(".SS \"quern " + job + " ") != std::string::npos);
    CHECK(completion.find("'" + job + "')") != std::string::npos);
    ++jobs;
  }
  CHECK(jobs > 15);
}

}  // namespace
}  // namespace quern::tests
