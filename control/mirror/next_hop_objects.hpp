#pragma once

#include <map>
#include <set>

#include "control/kernel/routes.hpp"

namespace hoplax {

/// Linux's nexthop objects, and the prefixes whose routes name them. Linux changes and deletes
/// those routes along with an object, and need not say so.
class NextHopObjects {
public:
    /// Null if there is none.
    const kernel::NextHopObject* find(std::uint32_t id) const;
    void set(kernel::NextHopObject object) { objects_[object.id] = std::move(object); }
    void erase(std::uint32_t id) { objects_.erase(id); }
    void clear() { objects_.clear(); }

    /// Also if it is a group of one.
    bool is_blackhole(const kernel::NextHopObject& object) const;
    std::vector<kernel::Path> paths_of(std::uint32_t id) const;

    void add_user(std::uint32_t id, Prefix prefix) { users_.emplace(id, prefix); }
    void remove_user(std::uint32_t id, Prefix prefix) { users_.erase({id, prefix}); }

    /// Of the object, or of a group that holds it.
    std::vector<Prefix> users_of(std::uint32_t id) const;

private:
    std::map<std::uint32_t, kernel::NextHopObject> objects_;
    std::set<std::pair<std::uint32_t, Prefix>> users_;
};

}  // namespace hoplax
