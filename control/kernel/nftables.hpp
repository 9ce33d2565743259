#pragma once

#include <optional>

#include "control/kernel/netlink.hpp"

namespace hoplax::kernel {

/// Finds the chains that would do something to forwarded IPv4 packets. Today's iptables keeps its
/// rules in such chains too.
class Nftables {
public:
    /// A chain that is bound to devices counts if any is one of the `twins`.
    explicit Nftables(std::vector<std::string> twins);

    /// Each as a phrase.
    const std::vector<std::string>& acting_chains();

private:
    std::vector<std::string> read_chains();

    std::vector<std::string> twins_;
    /// None if this kernel has no nftables.
    std::optional<Netlink> netlink_;
    std::optional<std::uint32_t> generation_;
    std::vector<std::string> chains_;
};

}  // namespace hoplax::kernel
