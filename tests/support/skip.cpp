#include "tests/support/skip.hpp"

#include <cstdio>
#include <cstdlib>

namespace quern::tests {

void record_skip(std::string_view reason) {
  std::printf("skipped: %.*s\n", static_cast<int>(reason.size()), reason.data());
  // CTest looks for this line. Printing it only on success keeps a skip from hiding a failure.
  const auto tell_ctest = [](int status, void*) {
    if (status == 0) std::puts("SKIPPED_WITHOUT_FAILURE");
  };
  ::on_exit(tell_ctest, nullptr);
}

}  // namespace quern::tests
