// Files for tests. Paths are strings, since most of them end up on a command line.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace quern::tests {

// A new empty folder, removed with all that is in it on destruction.
class TempFolder {
 public:
  TempFolder();
  ~TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const;

  // Writes a file in this folder and returns its path.
  std::string write(std::string_view name, std::string_view content) const;

 private:
  std::string path_;
};

std::string read_file(const std::string& path);

// Makes any missing parent folders.
void write_file(const std::string& path, std::string_view content);

bool exists(const std::string& path);

// The names in a folder, in byte order.
std::vector<std::string> list_folder(const std::string& path);

// The part-* files of an output folder, joined in order.
std::string read_parts(const std::string& folder);

// The pieces of `text` between separators; a final separator starts no empty piece.
std::vector<std::string> split(std::string_view text, char separator = '\n');

}  // namespace quern::tests
