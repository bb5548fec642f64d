#pragma once

// Lets datasets hold any type that Boost.Serialization can archive. <quern/quern.hpp> includes
// this; it stands apart because Boost's archives double the time that a small job takes to compile.

#include <sstream>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/utility.hpp>
#include <boost/serialization/vector.hpp>

#include <quern/detail/codec.hpp>

namespace quern::detail {
namespace boost_probe {

// This ties with Boost's catch-all overload, so a call resolves only if T has one of its own.
template <class Archive, class T>
void serialize(Archive& archive, T& value, unsigned version);

template <class T>
concept HasFreeSerialize = requires(boost::archive::binary_oarchive& archive, T& value) {
  serialize(archive, value, boost::serialization::version_type(0));
};

// The member is often private, but even then it makes the name ambiguous in a derived class.
struct Rival {
  int serialize;
};
template <class T>
struct WithRival : T, Rival {};

template <class T>
concept HasMemberSerialize =
    std::is_class_v<T> && (std::is_final_v<T> || !requires { &WithRival<T>::serialize; });

}  // namespace boost_probe

template <class T>
  requires boost_probe::HasFreeSerialize<T> || boost_probe::HasMemberSerialize<T>
struct Archived<T> {
  static constexpr unsigned flags = boost::archive::no_header | boost::archive::no_codecvt;

  static std::string save(const T& value) {
    std::stringbuf buffer;
    boost::archive::binary_oarchive(buffer, flags) << value;
    return std::move(buffer).str();
  }

  static void load(const std::string& bytes, T& value) {
    std::stringbuf buffer(bytes);
    value = T{};
    boost::archive::binary_iarchive(buffer, flags) >> value;
  }
};

}  // namespace quern::detail
