// hostsize: the total size of each host's pages, from lines that begin `URL size`.

#include <fmt/core.h>

#include <charconv>

#include <quern/context.hpp>
#include <quern/input.hpp>
#include <quern/text.hpp>

#include "jobs/basic/commands.hpp"
#include "jobs/basic/url.hpp"

namespace quern::basic {
namespace {

using HostSize = std::pair<std::string, std::uint64_t>;

void emit_page(const InputRecord& line, Emitter<HostSize>& emit) {
  auto field = split_whitespace(line.text).begin();
  const std::string_view url = *field;
  if (url.empty()) return;
  const std::string_view size = *++field;

  const auto host = host_of(url);
  std::uint64_t bytes = 0;
  const auto [end, error] = std::from_chars(size.begin(), size.end(), bytes);
  if (size.empty()) {
    line.reject("expected a URL, white space and a size");
  } else if (!host) {
    line.reject(fmt::format("the URL '{:.80}' names no host", url));
  } else if (error != std::errc{} || end != size.end()) {
    line.reject(fmt::format("the size '{:.80}' is not a whole number of bytes", size));
  } else {
    emit(*host, bytes);
  }
}

std::uint64_t add_sizes(std::uint64_t a, std::uint64_t b) {
  if (a + b < a) throw InputError("the sizes of one host add up to more than 64 bits can hold");
  return a + b;
}

void hostsize(Context& job) {
  job.input()
      .read<HostSize>({.unit = Unit::lines}, emit_page)
      .reduce_by_key(add_sizes)
      .write({.columns = {"host", "bytes"}});
}

}  // namespace

Command hostsize_command() {
  return {.name = "hostsize",
          .summary = "Add up the bytes of each host, from lines that begin `URL size`",
          .example = "quern hostsize crawl.txt",
          .prepare = [](Options&) { return hostsize; }};
}

}  // namespace quern::basic
