#include "jobs/basic/url.hpp"

#include <algorithm>

namespace quern::basic {
namespace {

bool is_port_or_empty(std::string_view text) {
  return text.empty() ||
         (text.front() == ':' && text.find_first_not_of("0123456789", 1) == std::string_view::npos);
}

}  // namespace

std::optional<std::string> host_of(std::string_view url) {
  constexpr auto npos = std::string_view::npos;
  // `//` opens the authority only at the start or after the scheme; later it is part of a path.
  const std::size_t slash = url.find_first_of("/?#");
  if (slash != npos && url.substr(slash).starts_with("//") &&
      (slash == 0 || url[slash - 1] == ':')) {
    url.remove_prefix(slash + 2);
  } else if (url.substr(0, slash).find('@') != npos) {
    return std::nullopt;  // A mail address, or mailto:.
  }
  std::string_view authority = url.substr(0, url.find_first_of("/?#"));
  if (const std::size_t at = authority.rfind('@'); at != npos) authority.remove_prefix(at + 1);

  // An IPv6 address has colons of its own, between brackets.
  const std::size_t end =
      authority.starts_with('[') ? authority.find(']') + 1 : authority.find(':');
  std::string host(authority.substr(0, end));
  if (host.empty() || host.find_first_of("\"<>\\") != npos) return std::nullopt;
  if (!is_port_or_empty(authority.substr(host.size()))) return std::nullopt;
  std::ranges::transform(host, host.begin(), [](char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  });
  return host;
}

}  // namespace quern::basic
