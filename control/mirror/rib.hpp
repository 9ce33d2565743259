#pragma once

#include <functional>

#include "control/mirror/candidates.hpp"
#include "control/mirror/next_hop_objects.hpp"

namespace hoplax {

/// The routing information base: Linux's routes, as far as they are known, and which of them it
/// would take.
class Rib {
public:
    /// What Linux does with the packets for which this prefix is the longest match.
    struct Choice {
        /// With its paths, even if they are those of a nexthop object.
        kernel::Route route;
        /// Why only Linux can tell, if that is so.
        std::string_view obstacle;
    };

    /// `on_change` is called with each prefix whose choice may have changed.
    explicit Rib(std::function<void(Prefix)> on_change) : on_change_(std::move(on_change)) {}

    /// These two return false if only a dump can tell what the routes of that key are now.
    [[nodiscard]] bool add(kernel::Route route, RoutePlace place);
    [[nodiscard]] bool remove(const kernel::Route& route);
    /// With all that a dump has of the key.
    void replace(const kernel::RouteKey& key, std::vector<kernel::Route> routes);
    void consult_default_table(Family family, bool wanted);

    /// After a change to one, `refresh` its dependents.
    NextHopObjects& objects() { return objects_; }
    const Dependents& dependents() const { return dependents_; }
    void refresh(const kernel::RouteKey& key) { on_change_(key.to); }

    /// None if it has no route that works, or a wider one of an earlier table hides them.
    std::optional<Choice> choose(Prefix prefix) const;
    /// That of the longest match.
    std::optional<Choice> route_to(const IpAddress& address) const;

    /// The first prefix of any table that comes after this one, or the first of all.
    std::optional<Prefix> next_prefix(std::optional<Prefix> after) const;
    const std::map<kernel::RouteKey, Candidates>& lists() const { return lists_; }

private:
    template <class Edit>
    bool change(const kernel::RouteKey& key, Edit edit);
    void announce_within(kernel::Table table, Prefix prefix);
    std::optional<Choice> choose_in(kernel::Table table, Prefix prefix) const;
    bool is_covered_by(kernel::Table table, Prefix prefix) const;

    /// How many keys there are of each length, so that a search for covers skips the rest.
    using Lengths = std::array<std::size_t, 129>;

    std::function<void(Prefix)> on_change_;
    std::map<kernel::RouteKey, Candidates> lists_;
    ByFamily<std::array<Lengths, kernel::tables.size()>> lengths_;
    ByFamily<bool> consults_default_table_;
    NextHopObjects objects_;
    Dependents dependents_;
};

}  // namespace hoplax
