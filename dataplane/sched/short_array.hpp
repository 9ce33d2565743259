#pragma once

#include <array>
#include <cstddef>

namespace hoplax::sched {

/// The most packets of a short backlog.
inline constexpr std::size_t short_backlog = 32;

/// Places that a queue borrows for a short backlog. With thousands of queues in use, none is in the
/// cache. A list would then take a miss for each packet, and this takes one for several.
template <class Entry>
struct ShortArray {
    /// For its arena.
    alignas(16) ShortArray* next;
    alignas(16) std::array<Entry, short_backlog> entries;
};

}  // namespace hoplax::sched
