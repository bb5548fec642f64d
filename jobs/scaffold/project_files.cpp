#include "jobs/scaffold/project_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <string_view>

#include <quern/error.hpp>

namespace quern::scaffold {
namespace {

constexpr std::string_view cmake_lists = R"(cmake_minimum_required(VERSION 3.21)
project({0} LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The hint is where the quern that wrote this file was. Elsewhere CMake looks in the usual places.
find_package(quern REQUIRED HINTS "{1}")

add_executable({0} main.cpp)
target_link_libraries({0} PRIVATE quern::quern)
)";

constexpr std::string_view main_source = R"(#include <quern/quern.hpp>

int main(int argc, char** argv) {
  // This function runs on every rank. Its lambdas may run again after a failure, so they capture
  // by value and have no side effects.
  return quern::run(argc, argv, [](quern::Context& job) {
    job.lines()
        .map_pairs<std::string, std::int64_t>([](std::string_view line, auto& emit) {
          for (auto word : quern::split_whitespace(line)) emit(word, 1);
        })
        .reduce_by_key(std::plus{})
        .write({.columns = {"word", "count"}});
  });
}
)";

constexpr std::string_view readme = R"(# {0}

A Quern job. As it stands it counts words: change the map and the reduce in `main.cpp`.

```sh
cmake -B build && cmake --build build
build/{0} README.md                  # on this machine's cores
build/{0} README.md --np 3 -o counts # on three MPI ranks, into a folder
build/{0} --help
```
)";

void check_name(const std::string& name) {
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  if (name.empty() || name.front() == '-' || !std::ranges::all_of(name, allowed)) {
    throw InputError(fmt::format("cannot name a project '{}': use letters, digits, _ and -", name));
  }
  constexpr std::array reserved{"all",           "clean",   "depend",     "edit_cache",
                                "help",          "install", "package",    "preinstall",
                                "rebuild_cache", "test",    "CMakeFiles", "Makefile"};
  if (std::ranges::find(reserved, name) != reserved.end()) {
    throw InputError(
        fmt::format("cannot name a project '{}': CMake keeps that name for itself", name));
  }
}

std::string escaped_for_cmake(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '"' || c == '\\' || c == '$' || c == ';') escaped += '\\';
    escaped += c;
  }
  return escaped;
}

}  // namespace

std::vector<ProjectFile> project_files(const std::string& name, const std::string& package_folder) {
  check_name(name);
  return {{"CMakeLists.txt", fmt::format(cmake_lists, name, escaped_for_cmake(package_folder))},
          {"main.cpp", std::string(main_source)},
          {"README.md", fmt::format(readme, name)},
          {".gitignore", "/build/\n"}};
}

}  // namespace quern::scaffold
