#pragma once

#include <map>
#include <set>

#include "control/kernel/routes.hpp"

namespace hoplax {

/// Something with which Linux changes or deletes routes, without announcing them.
struct Dependency {
    enum class Kind : std::uint8_t {
        link,
        /// A link by which the route has a dead path, which may revive.
        dead_link,
        preferred_source,
        next_hop_object,
    };

    Kind kind;
    Family family;
    /// A link's index, an address's bits, or an object's number.
    std::uint32_t number;

    friend auto operator<=>(const Dependency&, const Dependency&) = default;
};

using Dependencies = std::vector<Dependency>;

/// Calls `visit` with each of the route's dependencies.
template <class Visit>
void for_each_dependency(const kernel::Route& route, Visit visit) {
    using enum Dependency::Kind;
    const Family family = route.to.family();
    if (route.next_hop_object != 0) {
        visit(Dependency{next_hop_object, family, route.next_hop_object});
    }
    for (const kernel::Path& path : route.paths) {
        visit(Dependency{link, family, static_cast<std::uint32_t>(path.link)});
        if (path.dead) {
            visit(Dependency{dead_link, family, static_cast<std::uint32_t>(path.link)});
        }
    }
    // An address's own routes are announced as they go, and leave packets to Linux in any case.
    const bool is_own =
        route.type == kernel::Route::Type::local && route.table == kernel::Table::local;
    if (!route.preferred_source.is_unspecified() && !is_own) {
        visit(Dependency{preferred_source, family, route.preferred_source.bits()});
    }
}

/// The routes that depend on each thing. Where they are many, it keeps only their number.
class Dependents {
public:
    /// As many as the control thread can deal with in some milliseconds.
    static constexpr std::size_t few = 2000;

    void add(const kernel::Route& route) {
        for_each_dependency(route, [&](Dependency dependency) {
            Users& users = users_[dependency];
            if (users.count++ == users.keys.size() && users.count <= few) {
                users.keys.insert(route.key());
            } else {
                users.keys.clear();
            }
        });
    }

    void remove(const kernel::Route& route) {
        for_each_dependency(route, [&](Dependency dependency) {
            const auto users = users_.find(dependency);
            if (--users->second.count == 0) {
                users_.erase(users);
            } else {
                users->second.keys.extract(route.key());
            }
        });
    }

    /// Those of one family. None if they are, or have been, more than a few.
    std::optional<std::set<kernel::RouteKey>> of(const Dependencies& dependencies,
                                                 Family family) const {
        std::set<kernel::RouteKey> keys;
        for (const Dependency dependency : dependencies) {
            const auto users = dependency.family == family ? users_.find(dependency) : users_.end();
            if (users == users_.end()) {
                continue;
            }
            if (users->second.keys.empty() || keys.size() > few) {
                return std::nullopt;
            }
            keys.insert(users->second.keys.begin(), users->second.keys.end());
        }
        return keys;
    }

    /// All nexthop objects that routes name.
    Dependencies objects() const {
        Dependencies all;
        for (const auto& [dependency, users] : users_) {
            if (dependency.kind == Dependency::Kind::next_hop_object) {
                all.push_back(dependency);
            }
        }
        return all;
    }

private:
    struct Users {
        std::size_t count = 0;
        /// All of them, or none.
        std::multiset<kernel::RouteKey> keys;
    };

    std::map<Dependency, Users> users_;
};

}  // namespace hoplax
