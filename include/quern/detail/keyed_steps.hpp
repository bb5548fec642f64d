#pragma once

// Part of <quern/dataset.hpp>.

#include <quern/groups.hpp>
#include <quern/spool.hpp>

namespace quern {
namespace detail {

template <class T>
Dataset<std::pair<T, Nothing>> as_keys(const Dataset<T>& elements) {
  return elements.template map_pairs<T, Nothing>(
      [](const auto& element, auto& emit) { emit(element, Nothing{}); });
}

template <class T>
Groups<T, Nothing> group_equal(const Dataset<T>& elements) {
  return as_keys(elements).group_by_key().combine([](Nothing, Nothing) { return Nothing{}; });
}

/// The distinct `elements` that are, or are not, among `others`.
template <class T>
Dataset<T> select_by_presence(const Dataset<T>& elements, const Dataset<T>& others, bool present) {
  return group_equal(elements).template reduce_with<T>(
      as_keys(others), [present](const auto& element, auto& here, auto& there, auto& emit) {
        if (!here.empty() && there.empty() != present) emit(element);
      });
}

}  // namespace detail

template <class T>
auto Dataset<T>::group_by_key(const Partitioner<Key>& partitioner) const -> Groups<Key, Value> {
  static_assert(detail::Pair<T>, "Quern: group_by_key() needs a dataset of pairs");
  return {{plan_}, partitioner};
}

template <class T>
template <class Combine>
Dataset<T> Dataset<T>::reduce_by_key(Combine combine, const Partitioner<Key>& partitioner) const {
  static_assert(detail::Pair<T>, "Quern: reduce_by_key() needs a dataset of pairs");
  return Dataset(detail::Plan::group(
      "reduce by key", {{plan_, detail::folding_combiner<Value>(combine)}},
      partitioner.partitioning(), detail::Keys::stay,
      detail::group_step<Key, Value>([combine](auto& groups) {
        Value total{};
        groups.for_each([&] {
          auto next = groups.values().begin();
          total = *next;
          while (++next != groups.values().end()) {
            total = static_cast<Value>(combine(std::move(total), static_cast<const Value&>(*next)));
          }
          groups.template emit_value<Value>(total);
        });
      })));
}

template <class T>
template <class W>
auto Dataset<T>::join(const Dataset<std::pair<Key, W>>& other,
                      const Partitioner<Key>& partitioner) const
    -> Dataset<std::pair<Key, std::pair<Value, W>>> {
  static_assert(detail::Pair<T>, "Quern: join() needs a dataset of pairs");
  using Joined = std::pair<Value, W>;
  return Dataset<std::pair<Key, Joined>>(
      detail::Plan::group("join", {{plan_}, {other.plan()}}, partitioner.partitioning(),
                          detail::Keys::stay, detail::group_step<Key, Value, W>([](auto& groups) {
                            Spool<W> matches;
                            groups.for_each([&] {
                              if (groups.values().empty() || groups.others().empty()) return;
                              matches.clear();
                              for (const auto& match : groups.others()) matches.push_back(match);
                              for (const auto& value : groups.values()) {
                                matches.for_each([&](const auto& match) {
                                  groups.template emit_value<Joined>(std::tie(value, match));
                                });
                              }
                            });
                          })));
}

template <class T>
Dataset<T> Dataset<T>::sort_by_key(const Partitioner<Key>& partitioner) const {
  static_assert(detail::Pair<T>, "Quern: sort_by_key() needs a dataset of pairs");
  return Dataset(plan_.sort(partitioner.partitioning()));
}

template <class T>
Dataset<T> Dataset<T>::distinct() const {
  return detail::group_equal(*this).template reduce<T>(
      [](const auto& element, auto& /*copies*/, auto& emit) { emit(element); });
}

template <class T>
Dataset<T> Dataset<T>::intersection(const Dataset& other) const {
  return detail::select_by_presence(*this, other, true);
}

template <class T>
Dataset<T> Dataset<T>::subtract(const Dataset& other) const {
  return detail::select_by_presence(*this, other, false);
}

}  // namespace quern
