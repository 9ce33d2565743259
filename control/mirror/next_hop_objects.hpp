#pragma once

#include "control/mirror/dependents.hpp"

namespace hoplax {

/// Linux's nexthop objects.
class NextHopObjects {
public:
    /// Null if there is none.
    const kernel::NextHopObject* find(std::uint32_t id) const;
    void set(kernel::NextHopObject object);
    void erase(std::uint32_t id);
    const std::map<std::uint32_t, kernel::NextHopObject>& all() const { return objects_; }

    /// Also if it is a group of one.
    bool is_blackhole(std::uint32_t id) const;
    std::vector<kernel::Path> paths_of(std::uint32_t id) const;

    /// Those that lead to this link.
    std::set<std::uint32_t> on_link(int link) const;
    /// What the routes depend on that name one of these objects, or a group that holds one.
    Dependencies dependencies_on(const std::set<std::uint32_t>& ids) const;

private:
    std::map<std::uint32_t, kernel::NextHopObject> objects_;
    /// Each member's number, with that of a group that holds it.
    std::set<std::pair<std::uint32_t, std::uint32_t>> memberships_;
};

}  // namespace hoplax
