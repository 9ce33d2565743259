#include "control/mirror/rib.hpp"

#include <utility>

namespace hoplax {

using kernel::Route;
using kernel::RouteKey;
using kernel::Table;

template <class Edit>
bool Rib::change(const RouteKey& key, Edit edit) {
    if (key.to.address.is_ipv6() && (key.to.address.is_multicast() ||
                                     (key.to.address.is_link_scoped() && key.to.length >= 10))) {
        return true;  // no packet is forwarded by these
    }
    const auto [list, is_new] = lists_.try_emplace(key);
    Candidates& candidates = list->second;
    for (const Route& route : candidates.routes()) {
        dependents_.remove(route);
    }
    edit(candidates);
    for (const Route& route : candidates.routes()) {
        dependents_.add(route);
    }
    const bool is_sure = candidates.is_sure();
    const bool is_gone = candidates.empty();
    if (is_gone) {
        lists_.erase(list);
    }
    if (is_new && is_gone) {
        return true;
    }
    lengths_[key.to.family()].at(static_cast<std::size_t>(key.table)).at(key.to.length) +=
        static_cast<int>(is_new) - static_cast<int>(is_gone);
    on_change_(key.to);
    for (const Table later : kernel::tables) {
        if (later > key.table) {
            announce_within(later, key.to);
        }
    }
    return is_sure;
}

bool Rib::add(Route route, RoutePlace place) {
    return change(route.key(), [&](Candidates& list) { list.add(std::move(route), place); });
}

bool Rib::remove(const Route& route) {
    return change(route.key(), [&](Candidates& list) { list.remove(route); });
}

void Rib::replace(const RouteKey& key, std::vector<Route> routes) {
    change(key, [&](Candidates& list) { list = Candidates(std::move(routes)); });
}

void Rib::consult_default_table(Family family, bool wanted) {
    if (std::exchange(consults_default_table_[family], wanted) != wanted) {
        announce_within(Table::fallback, Prefix::all_of(family));
    }
}

void Rib::announce_within(Table table, Prefix prefix) {
    if (lists_.empty() || lists_.rbegin()->first.table < table) {
        return;
    }
    for (auto next = lists_.lower_bound({table, prefix});
         next != lists_.end() && next->first.table == table &&
         prefix.contains(next->first.to.address);
         ++next) {
        on_change_(next->first.to);
    }
}

std::optional<Rib::Choice> Rib::choose_in(Table table, Prefix prefix) const {
    if (lengths_[prefix.family()].at(static_cast<std::size_t>(table)).at(prefix.length) == 0) {
        return std::nullopt;
    }
    // The last of the prefix's two keys is the one by source.
    auto list = lists_.upper_bound({table, prefix, true});
    if (list == lists_.begin() || (--list)->first.table != table || list->first.to != prefix) {
        return std::nullopt;
    }
    const auto& [key, candidates] = *list;
    const Route* best = candidates.best();
    Choice choice{best != nullptr ? *best : Route{.to = prefix}};
    if (key.is_by_source) {
        choice.obstacle = "it depends on the source";
    } else if (!candidates.is_sure()) {
        choice.obstacle = "Linux's routes to it are being read again";
    } else if (best == nullptr) {
        return std::nullopt;
    } else if (candidates.has_rival(*best)) {
        choice.obstacle =
            "Linux chooses between it and another of the same metric, or among backups";
    }
    if (choice.route.next_hop_object != 0) {
        choice.route.paths = objects_.paths_of(choice.route.next_hop_object);
    }
    return choice;
}

bool Rib::is_covered_by(Table table, Prefix prefix) const {
    const Lengths& lengths = lengths_[prefix.family()].at(static_cast<std::size_t>(table));
    for (int length = 0; length < prefix.length; ++length) {
        if (lengths.at(length) != 0 && choose_in(table, prefix.widened(length))) {
            return true;
        }
    }
    return false;
}

std::optional<Rib::Choice> Rib::choose(Prefix prefix) const {
    if (auto own = choose_in(Table::local, prefix)) {
        return own;
    }
    auto choice = choose_in(Table::main, prefix);
    if (!choice) {
        choice = choose_in(Table::fallback, prefix);
        if (!choice || is_covered_by(Table::main, prefix)) {
            return std::nullopt;
        }
        // Some kernels go on consulting it when its rule has been deleted.
        if (!consults_default_table_[prefix.family()]) {
            choice->obstacle = "it is in the table `default`, which no rule names";
        }
    }
    // IPv4 takes the longer match of those two tables until it has had its first policy rule, and
    // the local table's ever after. It does not say which holds.
    if (is_covered_by(Table::local, prefix)) {
        choice->obstacle = "it lies within a route of the local table";
    }
    return choice;
}

std::optional<Rib::Choice> Rib::route_to(const IpAddress& address) const {
    for (int length = address.width(); length >= 0; --length) {
        if (auto choice = choose(Prefix{address}.widened(length))) {
            return choice;
        }
    }
    return std::nullopt;
}

std::optional<Prefix> Rib::next_prefix(std::optional<Prefix> after) const {
    std::optional<Prefix> first;
    for (const Table table : kernel::tables) {
        const auto next = after ? lists_.upper_bound({table, *after, true})
                                : lists_.lower_bound({table, Prefix::all_of(Family::ipv4)});
        if (next != lists_.end() && next->first.table == table) {
            first = std::min(next->first.to, first.value_or(next->first.to));
        }
    }
    return first;
}

}  // namespace hoplax
