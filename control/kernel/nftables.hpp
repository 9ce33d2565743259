#pragma once

#include <optional>

#include "control/kernel/netlink.hpp"

namespace hoplax::kernel {

/// Finds the chains that would do something to forwarded packets of one family. Today's iptables
/// keeps its rules in such chains too.
class Nftables {
public:
    explicit Nftables(Family family) : family_(family) {}

    /// Until this has found nftables in the kernel, there are no chains.
    void connect();

    /// Each as a phrase. A chain that is bound to devices counts if any is one of the `links`.
    const std::vector<std::string>& acting_chains(const std::vector<std::string>& links);

private:
    std::vector<std::string> read_chains();

    Family family_;
    std::vector<std::string> links_;
    std::optional<Netlink> netlink_;
    std::optional<std::uint32_t> generation_;
    std::vector<std::string> chains_;
};

}  // namespace hoplax::kernel
