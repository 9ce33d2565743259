#pragma once

#include <set>

#include "control/kernel/multicast_routes.hpp"
#include "control/kernel/poll_pacer.hpp"
#include "control/mirror/twin_links.hpp"
#include "dataplane/tables/tables.hpp"

namespace hoplax {

/// Gives the workers the multicast routes of the configuration, and those of Linux that lead from
/// port to port. For the same group and source, the configuration's hold.
class MulticastMirror {
public:
    /// Any more are left to Linux.
    static constexpr std::size_t most_of_linux = 16'384;

    MulticastMirror(ForwardingTables& tables, const TwinLinks& links)
        : tables_(tables), links_(links) {}

    void configure(std::vector<MulticastRoute> routes);
    void replace_kernel_routes(const std::vector<kernel::MulticastRoute>& routes);

    /// Follows the groups that the router itself joins, which Linux does not announce.
    void poll();

    const std::vector<MulticastRoute>& routes() const { return published_; }

    /// Whether the configuration has any of this family.
    bool is_configured(Family family) const;

private:
    void publish();

    ForwardingTables& tables_;
    const TwinLinks& links_;
    std::vector<MulticastRoute> configured_;
    std::vector<MulticastRoute> of_linux_;
    std::set<IpAddress> joined_;
    kernel::PollPacer pacer_;
    std::vector<MulticastRoute> published_;
};

}  // namespace hoplax
