#include "tests/support/paths.hpp"

#include <unistd.h>

#include <cstdlib>
#include <stdexcept>

namespace quern::tests {

std::string source_path(std::string_view relative) {
  return std::string(QUERN_SOURCE_DIR "/").append(relative);
}

std::string build_path(std::string_view relative) {
  return std::string(QUERN_BUILD_DIR "/").append(relative);
}

std::string quern_binary() { return build_path("quern"); }

std::string helper_program(std::string_view name) {
  return build_path("tests/programs/").append(name);
}

std::string test_data(std::string_view relative) {
  const char* root = std::getenv("QUERN_TEST_DATA");
  if (root == nullptr || *root == '\0') return {};
  std::string path = std::string(root).append("/").append(relative);
  if (::access(path.c_str(), R_OK) != 0) throw std::runtime_error("no test data at " + path);
  return path;
}

}  // namespace quern::tests
