// Where the tests find the checkout, what was built from it, and data from outside it.
#pragma once

#include <string>
#include <string_view>

#include "tests/support/skip.hpp"

namespace quern::tests {

std::string source_path(std::string_view relative);
std::string build_path(std::string_view relative);
std::string quern_binary();

// The executable built from programs/NAME.cpp in a test folder.
std::string helper_program(std::string_view name);

// A file or folder under $QUERN_TEST_DATA, or "" if that variable is not set. Throws if it is set
// and the file is missing, so that a misspelt name cannot pass for a skip.
std::string test_data(std::string_view relative);

}  // namespace quern::tests

// Declares `name` as the path of a public data file, or skips the test case.
#define TEST_DATA_OR_SKIP(name, relative)                       \
  const std::string name = ::quern::tests::test_data(relative); \
  SKIP_UNLESS(!(name).empty(), "QUERN_TEST_DATA is not set")
