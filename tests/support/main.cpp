#define CATCH_CONFIG_RUNNER
#include "tests/support/catch.hpp"

#include <cstdlib>
#include <iostream>

namespace {

constexpr int skipped_status = 77;  // SKIP_RETURN_CODE in tests/CMakeLists.txt
bool skipped = false;

}  // namespace

void quern::tests::record_skip(std::string_view reason) {
  std::cout << "skipped: " << reason << '\n';
  skipped = true;
}

int main(int argc, char** argv) {
  // Catch returns the number of failures, which could be mistaken for the status of a skip.
  if (Catch::Session().run(argc, argv) != 0) return EXIT_FAILURE;
  return skipped ? skipped_status : EXIT_SUCCESS;
}
