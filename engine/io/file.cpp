#include "engine/io/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

namespace quern::detail {

File::File(std::string path, int flags, Access access, const char* verb)
    : path_(std::move(path)),
      descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, access == Access::owner ? 0600 : 0666)) {
  if (descriptor_ < 0) fail(verb);
}

File File::open(const std::string& path) { return {path, O_RDONLY, Access::owner, "open"}; }

File File::create(const std::string& path, Access access) {
  return {path, O_RDWR | O_CREAT | O_TRUNC, access, "create"};
}

File File::append_to(const std::string& path, Access access) {
  return {path, O_RDWR | O_CREAT | O_APPEND, access, "write"};
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::size_t File::read_at(std::uint64_t offset, std::span<char> buffer) const {
  std::size_t done = 0;
  while (done < buffer.size()) {
    const ssize_t count = ::pread(descriptor_, buffer.data() + done, buffer.size() - done,
                                  static_cast<off_t>(offset + done));
    if (count == 0) break;
    if (count > 0) {
      done += static_cast<std::size_t>(count);
    } else if (errno != EINTR) {
      fail("read");
    }
  }
  return done;
}

std::string File::read_all() const {
  // Files under /proc and /sys have no size until they are read.
  std::string bytes(size() + 4096, '\0');
  std::size_t done = read_at(0, bytes);
  while (done == bytes.size()) {
    bytes.resize(2 * done);
    done += read_at(done, std::span(bytes).subspan(done));
  }
  bytes.resize(done);
  return bytes;
}

void File::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno != EINTR) {
      fail("write");
    }
  }
}

void File::truncate(std::uint64_t size) {
  if (::ftruncate(descriptor_, static_cast<off_t>(size)) != 0) fail("shorten");
}

void File::sync() {
  if (::fsync(descriptor_) != 0) fail("write");
}

std::uint64_t File::size() const {
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0) fail("examine");
  return static_cast<std::uint64_t>(status.st_size);
}

bool File::try_lock() {
  // A file system without locks must not stop the run, so only a refusal counts.
  return ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void File::close() {
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail("write");
}

void File::fail(const char* verb) const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(),
                          std::string("cannot ") + verb + " " + path_);
}

}  // namespace quern::detail
