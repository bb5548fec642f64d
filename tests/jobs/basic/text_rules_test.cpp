// The parts of the basic jobs that need no engine. tests/end_to_end/basic/ has the jobs themselves.

#include <quern/error.hpp>

#include "jobs/basic/line_pattern.hpp"
#include "jobs/basic/sort_key.hpp"
#include "jobs/basic/url.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

#include <algorithm>
#include <random>

namespace quern::basic {
namespace {

using tests::Arguments;

std::string random_lines(std::mt19937& random, std::string_view alphabet, int count) {
  std::string text;
  for (int line = 0; line < count; ++line) {
    for (auto size = random() % 12; size > 0; --size) text += alphabet[random() % alphabet.size()];
    text += '\n';
  }
  return text;
}

std::string from_gnu(const Arguments& command, const std::string& input) {
  const auto result = tests::run_process(command, {.input = input, .environment = {"LC_ALL=C"}});
  REQUIRE(result.err.empty());
  return result.out;
}

std::string sorted_by(const SortKey& sort_key, const std::string& text) {
  std::vector<std::pair<std::string, std::string>> keyed;
  for (const auto& line : tests::split(text))
    sort_key.encode(line, keyed.emplace_back("", line).first);
  std::ranges::stable_sort(keyed, {}, [](const auto& pair) -> const auto& { return pair.first; });
  std::string sorted;
  for (const auto& [key, line] : keyed) sorted += line + '\n';
  return sorted;
}

std::string random_key(std::mt19937& random) {
  const auto position = [&] {
    std::string text = std::to_string(1 + random() % 3);
    if (random() % 3 == 0) text += '.' + std::to_string(1 + random() % 4);
    for (const char letter : {'b', 'f', 'n', 'r'}) {
      if (random() % 7 == 0) text += letter;
    }
    return text;
  };
  const std::string start = position();
  return random() % 4 == 0 ? start : start + ',' + position();
}

std::string selected(const GrepQuery& query, std::string_view text) {
  std::string lines;
  LinePattern(query).select(text, [&](std::string_view line) { lines.append(line) += '\n'; });
  return lines;
}

TEST_CASE("sort keys order lines as GNU sort does, under random options") {
  using namespace std::string_view_literals;
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const std::string text = random_lines(random, "  \t::--..00019aAb\0\1\2\xFF"sv, 150);
    Arguments command{"sort"};
    const auto maybe = [&](const char* flag) {
      const bool chosen = random() % 3 == 0;
      if (chosen) command.emplace_back(flag);
      return chosen;
    };
    SortOptions options{.numeric = maybe("-n"),
                        .reverse = maybe("-r"),
                        .fold_case = maybe("-f"),
                        .skip_blanks = maybe("-b")};
    if (maybe("-t:")) options.separator = ":";
    for (auto keys = random() % 3; keys > 0; --keys) {
      command.push_back("-k" + options.keys.emplace_back(random_key(random)));
    }
    const bool stable = maybe("-s");
    CAPTURE(trial, command);
    REQUIRE(sorted_by(SortKey(options, !stable), text) == from_gnu(command, text));
  }
}

TEST_CASE("sort keys compare numbers of any length exactly") {
  std::string text = "9007199254740993\n9007199254740992\n-0\n0.0\n-.5\n1e3\n+7\n";
  for (const std::size_t digits : {509, 253, 255, 254, 508}) {
    text += std::string(digits, '9') + "\n-" + std::string(digits, '1') + '\n';
  }
  CHECK(sorted_by(SortKey({.numeric = true}, false), text) == from_gnu({"sort", "-sn"}, text));
}

TEST_CASE("sort keys that make no sense are refused") {
  for (const char* key : {"", "0", "1.0", "1,", "1,0", "a", "1g", "1,2,3", "1.", "-1"}) {
    CAPTURE(key);
    CHECK_THROWS_AS(SortKey({.keys = {key}}, true), InputError);
  }
  CHECK_THROWS_AS(SortKey({.separator = "::"}, true), InputError);
}

TEST_CASE("a pattern selects the lines that GNU grep does") {
  std::mt19937 random(2);
  const std::string text = random_lines(random, "aabAB .\r", 300);
  for (const char* pattern : {"", "^$", "a$", "^b", "a[^a]b", "a\\sb", "b*", "^(ab|B)+$",
                              "\\bab\\b", "a.b", "aa\nB ", "zzz", "[[:space:]]$", "a{3,}"}) {
    for (int flags = 0; flags < 8; ++flags) {
      const GrepQuery query{pattern, (flags & 1) != 0, (flags & 2) != 0, (flags & 4) != 0};
      Arguments command{"grep", query.fixed ? "-F" : "-E", "-e", pattern};
      if (query.ignore_case) command.emplace_back("-i");
      if (query.invert) command.emplace_back("-v");
      const std::string input = flags % 3 == 0 ? text + "ab a" : text;
      CAPTURE(command);
      REQUIRE(selected(query, input) == from_gnu(command, input));
    }
  }
}

TEST_CASE("a pattern sees one line at a time, in Unicode or else in bytes") {
  CHECK(selected({"\\Ab\\z"}, "a\nb\nc\n") == "b\n");
  CHECK(selected({"(?s)a.b"}, "a\nb\na-b\n") == "a-b\n");
  CHECK(selected({"^.$"}, "é\nab\n") == "é\n");
  CHECK(selected({.pattern = "МОСКВА", .ignore_case = true}, "Москва\nТверь\n") == "Москва\n");
  CHECK(selected({"caf\xE9"}, "caf\xE9\ncafe\n") == "caf\xE9\n");
  CHECK_THROWS_WITH(selected({"a(b"}, ""), "bad pattern 'a(b': missing )");
}

TEST_CASE("the host of a URL is without scheme, user, port, path and case") {
  for (const char* url : {"https://a.example", "http://A.Example:80/x", "ftp://me:pw@a.example/",
                          "a.example/go?to=http://b.example", "//a.example#top", "a.example:8080",
                          "http://a.example?from=me@b.example"}) {
    CAPTURE(url);
    CHECK(host_of(url).value_or("") == "a.example");
  }
  CHECK(host_of("http://[2001:DB8::1]:80/").value_or("") == "[2001:db8::1]");
  for (const char* url :
       {"/index.html", "file:///etc", "mailto:me@a.example", "http://[::1", "urn:x"}) {
    CAPTURE(url);
    CHECK_FALSE(host_of(url).has_value());
  }
}

}  // namespace
}  // namespace quern::basic
