#pragma once

// Turns values into bytes and back. Keys use an encoding whose byte order is the order of the
// values, so the engine sorts, merges and groups them without knowing their type.

#include <limits>

#include <quern/detail/bytes.hpp>
#include <quern/detail/type_traits.hpp>

namespace quern::detail {

enum class Order : std::uint8_t { none, ascending, descending };

constexpr Order reversed(Order order) {
  if (order == Order::none) return order;
  return order == Order::ascending ? Order::descending : Order::ascending;
}

/// Specialised by <quern/serializable.hpp> for Boost's types.
template <class T>
struct Archived;

template <class T>
inline constexpr bool can_be_sent = requires { sizeof(Archived<T>); };

void write_ordered_string(ByteWriter& out, std::string_view text, Order order);
void read_ordered_string(ByteReader& in, std::string& text, Order order);

template <class T>
using BitsOf = std::conditional_t<
    sizeof(T) == 1, std::uint8_t,
    std::conditional_t<sizeof(T) == 2, std::uint16_t,
                       std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>>>;

template <class Bits>
Bits swap_bytes(Bits bits) {
  return static_cast<Bits>(__builtin_bswap64(bits) >> (64 - 8 * sizeof(Bits)));
}

template <class Bits>
inline constexpr Bits top_bit = Bits{1} << (8 * sizeof(Bits) - 1);

/// Bits whose bytes in memory sort as the numbers do.
template <Order order, class Number>
BitsOf<Number> ordered_bits(Number number) {
  using Bits = BitsOf<Number>;
  auto bits = std::bit_cast<Bits>(number);
  if constexpr (std::is_floating_point_v<Number>) {
    // Both zeros are one key, and so are all NaNs.
    if (number == 0) bits = 0;
    if (__builtin_isnan(number)) bits = std::numeric_limits<Bits>::max() >> 1;
    bits = (bits & top_bit<Bits>) != 0 ? ~bits : bits | top_bit<Bits>;
  } else if constexpr (std::is_signed_v<Number>) {
    bits ^= top_bit<Bits>;
  }
  return swap_bytes(order == Order::descending ? static_cast<Bits>(~bits) : bits);
}

template <Order order, class Number>
void write_number(ByteWriter& out, Number number) {
  if constexpr (order == Order::none) {
    out.put(number);
  } else {
    out.put(ordered_bits<order>(number));
  }
}

template <Order order, class Number>
Number read_number(ByteReader& in) {
  using Bits = BitsOf<Number>;
  if constexpr (order == Order::none) {
    return in.get<Number>();
  } else {
    auto bits = swap_bytes(in.get<Bits>());
    if constexpr (order == Order::descending) bits = static_cast<Bits>(~bits);
    if constexpr (std::is_floating_point_v<Number>) {
      bits = (bits & top_bit<Bits>) != 0 ? bits ^ top_bit<Bits> : ~bits;
    } else if constexpr (std::is_signed_v<Number>) {
      bits ^= top_bit<Bits>;
    }
    return std::bit_cast<Number>(bits);
  }
}

template <class T>
concept PlainNumber = std::is_arithmetic_v<T> && !std::is_same_v<T, bool>;

/// Writes `value` as a T. It may be anything of the same shape: a view for a string, a span for a
/// vector. What is `last` in its buffer needs no length.
template <class T, Order order, bool last = true, class Like>
void encode(ByteWriter& out, const Like& value) {
  // In falling order a prefix must sort after what extends it, which takes an end mark.
  constexpr bool open_ended = last && order != Order::descending;
  if constexpr (std::is_same_v<T, bool>) {
    write_number<order>(out, static_cast<std::uint8_t>(value ? 1 : 0));
  } else if constexpr (std::is_arithmetic_v<T>) {
    static_assert(std::is_floating_point_v<T> || !std::is_floating_point_v<Like>,
                  "Quern: this would cut off a fraction, because the dataset holds integers here");
    write_number<order>(out, static_cast<T>(value));
  } else if constexpr (std::is_enum_v<T>) {
    write_number<order>(out, static_cast<std::underlying_type_t<T>>(value));
  } else if constexpr (std::is_same_v<T, std::string>) {
    const std::string_view text = value;
    if constexpr (open_ended || order == Order::none) {
      if constexpr (!open_ended) out.put_varint(text.size());
      out.append(text);
    } else {
      write_ordered_string(out, text, order);
    }
  } else if constexpr (is_a<T, Descending>) {
    encode<decltype(T::value), reversed(order), last>(out, value.value);
  } else if constexpr (is_a<T, std::optional>) {
    if constexpr (is_a<Like, std::optional>) {
      encode<bool, order>(out, value.has_value());
      if (value) encode<typename T::value_type, order, last>(out, *value);
    } else {
      encode<T, order, last>(out, T(value));
    }
  } else if constexpr (is_a<T, std::vector>) {
    using Item = typename T::value_type;
    if constexpr (order == Order::none && !last) out.put_varint(std::size(value));
    if constexpr (order == Order::none && PlainNumber<Item> &&
                  requires(const Item** items) { *items = std::data(value); }) {
      out.append(
          {reinterpret_cast<const char*>(std::data(value)), std::size(value) * sizeof(Item)});
    } else {
      constexpr bool marked = order != Order::none && !open_ended;
      for (const auto& item : value) {
        if constexpr (marked) encode<bool, order>(out, true);
        encode<Item, order, false>(out, item);
      }
      if constexpr (marked) encode<bool, order>(out, false);
    }
  } else if constexpr (TupleLike<T>) {
    constexpr std::size_t count = std::tuple_size_v<T>;
    static_assert(std::tuple_size_v<Like> == count, "Quern: wrong number of parts for this type");
    for_each_index<count>([&](auto index) {
      constexpr std::size_t i = index;
      using Part = std::remove_cvref_t<std::tuple_element_t<i, T>>;
      encode<Part, order, (last && i + 1 == count)>(out, std::get<i>(value));
    });
  } else if constexpr (HasFields<T>) {
    const auto fields = detail::fields_of<T>(value);
    encode<std::remove_const_t<decltype(fields)>, order, last>(out, fields);
  } else {
    static_assert(can_be_sent<T>,
                  "Quern cannot send this type. Give it `auto fields() { return std::tie(a, b); }`,"
                  " or a Boost serialize() and include <quern/quern.hpp>");
    if constexpr (can_be_sent<T>) encode<std::string, order, last>(out, Archived<T>::save(value));
  }
}

/// Reads what encode() wrote, reusing the memory that `value` holds.
template <Order order, bool last = true, class T>
void decode(ByteReader& in, T& value) {
  constexpr bool open_ended = last && order != Order::descending;
  if constexpr (std::is_same_v<T, bool>) {
    value = read_number<order, std::uint8_t>(in) != 0;
  } else if constexpr (std::is_arithmetic_v<T>) {
    value = read_number<order, T>(in);
  } else if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(read_number<order, std::underlying_type_t<T>>(in));
  } else if constexpr (std::is_same_v<T, std::string>) {
    if constexpr (open_ended || order == Order::none) {
      value = in.take(open_ended ? in.rest().size() : in.get_varint());
    } else {
      read_ordered_string(in, value, order);
    }
  } else if constexpr (is_a<T, Descending>) {
    decode<reversed(order), last>(in, value.value);
  } else if constexpr (is_a<T, std::optional>) {
    value.reset();
    if (read_number<order, std::uint8_t>(in) != 0) decode<order, last>(in, value.emplace());
  } else if constexpr (is_a<T, std::vector>) {
    using Item = typename T::value_type;
    static_assert(!std::is_same_v<Item, Nothing>, "Quern: use a count, not a vector of Nothing");
    std::size_t count = 0;
    if constexpr (order == Order::none && !last) {
      count = in.get_varint();
      in.require(count);
    }
    if constexpr (order == Order::none && PlainNumber<Item>) {
      if constexpr (last) count = in.rest().size() / sizeof(Item);
      const std::string_view bytes = in.take(count * sizeof(Item));
      value.resize(count);
      if (count > 0) std::memcpy(value.data(), bytes.data(), bytes.size());
    } else {
      const auto has_more = [&] {
        if constexpr (open_ended) return !in.empty();
        return order == Order::none ? value.size() < count
                                    : read_number<order, std::uint8_t>(in) != 0;
      };
      for (value.clear(); has_more();) {
        Item item{};
        decode<order, false>(in, item);
        value.push_back(std::move(item));
      }
    }
  } else if constexpr (TupleLike<T>) {
    constexpr std::size_t count = std::tuple_size_v<T>;
    for_each_index<count>([&](auto index) {
      constexpr std::size_t i = index;
      decode<order, (last && i + 1 == count)>(in, std::get<i>(value));
    });
  } else if constexpr (HasFields<T>) {
    auto fields = value.fields();
    decode<order, last>(in, fields);
  } else if constexpr (can_be_sent<T>) {
    std::string archive;
    decode<order, last>(in, archive);
    Archived<T>::load(archive, value);
  }
}

template <class T>
std::string to_bytes(const T& value) {
  ByteWriter out;
  encode<T, Order::none>(out, value);
  return std::string(out.view());
}

template <class T, Order order = Order::none>
T from_bytes(std::string_view bytes) {
  ByteReader in(bytes);
  T value{};
  decode<order>(in, value);
  return value;
}

/// Decodes one value after another into the same object; a string is not copied at all.
template <class T, Order order = Order::none>
class Decoder {
 public:
  View<T> operator()(std::string_view bytes) {
    if constexpr (std::is_same_v<T, std::string>) {
      return Text{bytes};
    } else {
      ByteReader in(bytes);
      decode<order>(in, value_);
      return value_;
    }
  }

 private:
  T value_{};
};

}  // namespace quern::detail
