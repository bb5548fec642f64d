#include "engine/shuffle/block.hpp"

#include <quern/partitioner.hpp>

namespace quern::detail {

static_assert(block_overhead - block_header_size >= read_ahead);

std::size_t begin_block(ByteWriter& out) {
  const std::size_t start = out.size();
  out.extend(block_header_size);
  return start;
}

void end_block(ByteWriter& out, std::size_t start, std::uint64_t offset) {
  const std::string_view payload = out.view().substr(start + block_header_size);
  const std::uint64_t size = payload.size();
  const std::uint64_t checksum = hash(payload, offset);
  std::memcpy(out.data() + start, &size, sizeof size);
  out.put(size);
  out.put(checksum);
}

std::string_view take_block(std::string_view& bytes, std::uint64_t offset) {
  if (bytes.size() < block_overhead) throw DamagedData("a block is cut short");
  ByteReader in(bytes);
  const auto size = in.get<std::uint64_t>();
  if (size > bytes.size() - block_overhead) throw DamagedData("a block is cut short");
  const std::string_view payload = in.take(size);
  if (in.get<std::uint64_t>() != size || in.get<std::uint64_t>() != hash(payload, offset)) {
    throw DamagedData("a block fails its checksum");
  }
  bytes = in.rest();
  return payload;
}

std::string_view read_block(const File& file, std::uint64_t offset, std::uint64_t limit,
                            ByteWriter& buffer) {
  std::uint64_t size = 0;
  const bool fits = file.read_at(offset, {reinterpret_cast<char*>(&size), sizeof size}) > 0 &&
                    offset <= limit && limit - offset >= block_overhead &&
                    size <= limit - offset - block_overhead;
  if (!fits) throw DamagedData(file.path() + " has a block of impossible size");
  size += block_overhead;
  char* block = buffer.extend(size);
  return {block, file.read_at(offset, {block, size})};
}

}  // namespace quern::detail
