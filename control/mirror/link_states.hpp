#pragma once

#include "control/kernel/links.hpp"
#include "control/mirror/dependents.hpp"

namespace hoplax {

/// Linux's links and addresses, and what a change to one may have done to routes unannounced.
class LinkStates {
public:
    enum class Change : std::uint8_t {
        /// It works, and is as it was.
        none,
        may_have_fallen,
    };
    Change update(const kernel::Link& link, bool is_deleted);
    /// Returns what those routes depend on.
    Dependencies update(const kernel::Address& address, bool is_deleted);

    /// Asks Linux for all of them.
    void read(Netlink& netlink);

    /// By their indices.
    const std::map<int, kernel::Link>& links() const { return links_; }
    std::vector<kernel::Address> addresses(Family family) const;

    /// For the routes of both families.
    static Dependencies on_link(int link, Dependency::Kind kind = Dependency::Kind::link);

private:
    std::map<int, kernel::Link> links_;
    std::set<std::pair<int, Prefix>> addresses_;
};

}  // namespace hoplax
