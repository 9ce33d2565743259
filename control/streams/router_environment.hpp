#pragma once

#include <functional>
#include <map>

#include "control/streams/environment.hpp"

namespace hoplax {
class Router;
}

namespace hoplax::streams {

/// Those of the real router. It reads the workers' own tables, so a Path goes where the data will.
class RouterEnvironment final : public Environment {
public:
    /// `link` is Linux's index of the interface, or zero to leave that to the routes.
    using Send = std::function<void(const Message& message, const IpAddress& to, int link)>;

    RouterEnvironment(Router& router, Send sender) : router_(router), send_(std::move(sender)) {}

    std::vector<StreamNextHop> next_hops(const StreamKey& key, InterfaceIndex in, int ttl) override;
    bool leads_to(InterfaceIndex interface, const IpAddress& address) override;
    IpAddress own_address(InterfaceIndex interface, const IpAddress& neighbour) override;
    void send(const Message& message, InterfaceIndex by, const IpAddress& neighbour) override;
    void set_terms(const StreamKey& key, const std::optional<StreamTerms>& terms) override;

    bool is_own(const IpAddress& address) const;
    int link_of(InterfaceIndex interface) const;

    /// Call it often, since addresses change.
    void forget_addresses() { own_addresses_.clear(); }

private:
    Router& router_;
    Send send_;
    std::map<std::pair<InterfaceIndex, IpAddress>, IpAddress> own_addresses_;
};

}  // namespace hoplax::streams
