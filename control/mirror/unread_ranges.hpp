#pragma once

#include <map>

#include "control/kernel/route_dump.hpp"

namespace hoplax {

/// The stretches of one of Linux's tables that are yet to be read. Each runs from its first place
/// up to, but not including, its second.
class UnreadRanges {
public:
    using Place = kernel::WalkPlace;

    void add_all() { ranges_ = {{Place::start(), Place::end()}}; }

    void add(Place place) {
        if (!contains(place)) {
            ranges_.emplace(place, place.next());
        }
    }

    void remove(Place from, Place to) {
        auto next = first_beyond(from);
        while (next != ranges_.end() && next->first < to) {
            const auto [start, end] = *next;
            next = ranges_.erase(next);
            if (start < from) {
                ranges_.emplace(start, from);
            }
            if (to < end) {
                ranges_.emplace(to, end);
            }
        }
    }

    bool has_any(Place from, Place to) const {
        const auto next = first_beyond(from);
        return from < to && next != ranges_.end() && next->first < to;
    }

    bool contains(Place place) const { return has_any(place, place.next()); }
    bool empty() const { return ranges_.empty(); }

private:
    using Ranges = std::map<Place, Place>;

    /// The first that ends after the place.
    Ranges::const_iterator first_beyond(Place place) const {
        const auto after = ranges_.upper_bound(place);
        return after != ranges_.begin() && place < std::prev(after)->second ? std::prev(after)
                                                                            : after;
    }

    Ranges ranges_;
};

}  // namespace hoplax
