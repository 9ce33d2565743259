#include "control/mirror/table_pass.hpp"

#include <utility>

namespace hoplax {

using kernel::Route;
using kernel::RouteKey;

void TablePass::note_change(const RouteKey& key) {
    if (key.table == table_ && key.to.family() == family_) {
        changes_.front().keys.insert(key);
    }
}

void TablePass::note_changes(const Dependencies& dependencies) {
    changes_.front().dependencies.insert(dependencies.begin(), dependencies.end());
}

void TablePass::note_change_to_all(Family family) {
    is_quiet_ = false;
    changes_.front().is_to_all |= family == family_;
}

void TablePass::begin_slice() {
    std::shift_right(changes_.begin(), changes_.end(), 1);
    changes_.front() = {};
}

void TablePass::take(kernel::RouteDump::Slice slice) {
    const bool follows_on =
        std::exchange(is_first_slice_, false) || is_quiet_ || (had_room_ && slice.routes.empty());
    had_room_ = slice.has_room;
    if (!follows_on) {
        routes_.clear();
        from_ = slice.routes.empty() ? Place::end() : Place::of(slice.routes.front().key()).next();
    }
    std::ranges::move(slice.routes, std::back_inserter(routes_));
    to_ = slice.is_last ? Place::end() : from_;
    if (!slice.is_last && !routes_.empty()) {
        to_ = std::max(from_, Place::of(routes_.back().key()));
    }
    const IpAddress first = std::max(from_.address, IpAddress::any(family_));
    swept_to_ = {table_, {first, 0}};
    listed_.clear();
    if (unread_.has_any(from_, to_)) {
        take_rows();
        // In IPv6's walk, a prefix that starts before the stretch may end within it.
        for (int length = 0; length < first.width(); ++length) {
            remove_unless_listed({table_, Prefix{first}.widened(length)});
        }
    }
}

void TablePass::take_rows() {
    for (auto next = routes_.begin(); next != routes_.end();) {
        const RouteKey key = next->key();
        const auto first = next;
        next =
            std::find_if(next, routes_.end(), [&](const Route& one) { return one.key() != key; });
        listed_.insert(listed_.end(), key);
        if (std::any_of(first, next, [&](const Route& one) { return depends_on_a_change(one); })) {
            note_change(key);
        } else if (is_due(key)) {
            rib_.replace(key, {first, next});
        }
    }
}

bool TablePass::sweep() {
    const auto& lists = rib_.lists();
    for (std::size_t count = 0; unread_.has_any(from_, to_); ++count) {
        const auto next = lists.lower_bound(swept_to_);
        if (next == lists.end() || next->first.table != table_ ||
            next->first.to.family() != family_ || next->first.to.address > to_.address) {
            break;
        }
        if (count == Dependents::few) {
            return false;
        }
        const RouteKey key = next->first;
        swept_to_ = std::next(next) == lists.end() ? RouteKey{table_, {Place::end().address, 255}}
                                                   : std::next(next)->first;
        remove_unless_listed(key);
    }
    finish_slice();
    return true;
}

void TablePass::remove_unless_listed(const RouteKey& key) {
    if (!listed_.contains(key) && is_due(key)) {
        rib_.replace(key, {});
    }
}

bool TablePass::is_due(const RouteKey& key) const {
    const Place place = Place::of(key);
    return from_ <= place && place < to_ && unread_.contains(place) &&
           std::ranges::none_of(changes_, [&](const Changes& changes) {
               return changes.is_to_all || changes.keys.contains(key);
           });
}

bool TablePass::depends_on_a_change(const Route& route) const {
    bool depends = false;
    for_each_dependency(route, [&](Dependency dependency) {
        for (const Changes& changes : changes_) {
            depends |= changes.dependencies.contains(dependency);
        }
    });
    return depends;
}

void TablePass::finish_slice() {
    if (from_ < to_ && std::ranges::none_of(changes_, &Changes::is_to_all)) {
        std::vector<Place> left;
        for (const Changes& changes : changes_) {
            for (const RouteKey& key : changes.keys) {
                if (unread_.contains(Place::of(key))) {
                    left.push_back(Place::of(key));
                }
            }
        }
        unread_.remove(from_, to_);
        std::ranges::for_each(left, [this](Place place) { unread_.add(place); });
    }
    from_ = to_;
    std::erase_if(routes_, [this](const Route& route) { return Place::of(route.key()) < from_; });
}

}  // namespace hoplax
