// What every transport must do. Each exchange runs on all ranks at once, and throws if it fails.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "engine/transport/transport.hpp"

namespace quern::tests {

inline void expect(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error("expected " + what);
}

inline detail::Envelope next_message(detail::Transport& transport) {
  auto envelope = transport.receive(std::chrono::seconds(100));
  if (!envelope) throw std::runtime_error("no message came");
  return std::move(*envelope);
}

/// No stretch of it is like another, so a piece in the wrong place shows.
inline char pattern_byte(std::size_t offset, std::size_t seed) {
  return static_cast<char>(((offset + (seed << 40)) * 0x9E3779B97F4A7C15) >> 56);
}

inline std::string patterned(std::size_t size, std::size_t seed) {
  std::string bytes(size, '\0');
  for (std::size_t i = 0; i < size; ++i) bytes[i] = pattern_byte(i, seed);
  return bytes;
}

inline void all_sizes_in_order(detail::Transport& transport) {
  constexpr std::size_t fragment = std::size_t{256} << 10;
  const std::vector<std::size_t> sizes = {
      0, 1, fragment + 1, 0, 5000, fragment, 2 * fragment, (20 * fragment) + 7, fragment - 1, 3};
  for (int receiver = 0; receiver < transport.size(); ++receiver) {
    for (const std::size_t size : sizes)
      transport.send(receiver, patterned(size, transport.rank()));
  }
  std::vector<std::size_t> received(transport.size());
  for (std::size_t i = 0; i < sizes.size() * received.size(); ++i) {
    const auto [sender, bytes] = next_message(transport);
    expect(bytes == patterned(sizes.at(received.at(sender)++), sender), "the next message, whole");
  }
}

inline void senders_on_many_threads(detail::Transport& transport) {
  constexpr int threads = 4;
  constexpr int messages = 500;
  std::vector<std::jthread> senders;
  senders.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) {
    senders.emplace_back([&transport, thread] {
      for (int i = 0; i < messages; ++i) {
        transport.send((transport.rank() + 1) % transport.size(),
                       std::to_string((i * threads) + thread));
      }
    });
  }
  std::vector<int> received(threads);
  for (int i = 0; i < threads * messages; ++i) {
    const int number = std::stoi(next_message(transport).bytes);
    expect(number / threads == received[number % threads]++, "each thread's messages in order");
  }
}

inline void silence_times_out(detail::Transport& transport) {
  const auto start = std::chrono::steady_clock::now();
  expect(!transport.receive(std::chrono::milliseconds(30)), "no message");
  expect(std::chrono::steady_clock::now() - start >= std::chrono::milliseconds(30), "a full wait");
}

inline const std::map<std::string, std::function<void(detail::Transport&)>>& exchanges() {
  static const std::map<std::string, std::function<void(detail::Transport&)>> all = {
      {"all_sizes_in_order", all_sizes_in_order},
      {"senders_on_many_threads", senders_on_many_threads},
      {"silence_times_out", silence_times_out}};
  return all;
}

}  // namespace quern::tests
