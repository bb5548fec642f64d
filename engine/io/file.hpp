#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace quern::detail {

/// An open file. Every failure throws std::system_error, whose message names the path and the
/// cause.
class File {
 public:
  /// Who may read a new file. `shared` leaves that to the umask.
  enum class Access : std::uint8_t { owner, shared };

  static File open(const std::string& path);
  /// Replaces a file that is there.
  static File create(const std::string& path, Access access);
  static File append_to(const std::string& path, Access access);

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  /// Fills `buffer` unless the file ends first, and returns the number of bytes read. Thread-safe.
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const;
  std::string read_all() const;
  void write(std::string_view bytes);
  void truncate(std::uint64_t size);
  void sync();
  std::uint64_t size() const;

  /// Takes an advisory lock that lasts as long as the file is open. False if another holds it.
  bool try_lock();

  /// Network file systems report a full disk only here, so close what was written.
  void close();

  const std::string& path() const { return path_; }

 private:
  File(std::string path, int flags, Access access, const char* verb);
  [[noreturn]] void fail(const char* verb) const;

  std::string path_;
  int descriptor_ = -1;
};

}  // namespace quern::detail
