#pragma once

#include <deque>

#include "tests/system/testbed.hpp"

namespace hoplax::test {

/// Two hosts with routers between them. Link N is 10.0.N.0/24, with .1 at its left end and .2 at
/// its right, so node N has the addresses 10.0.(N-1).2 and 10.0.N.1.
struct Chain {
    /// More keys for a hoplaxd's two ports. None is a Linux router.
    struct Keys {
        std::string left;
        std::string right;
    };

    /// With `both`, link N is fd00:N::/64 as well, and all routers must be hoplaxd.
    enum class Families : std::uint8_t { ipv4, both };

    explicit Chain(const std::vector<std::optional<Keys>>& between,
                   Families wanted = Families::ipv4);

    static std::string address_of(std::size_t node) { return fmt::format("10.0.{}.2", node - 1); }

    std::deque<Host> nodes;
    std::map<std::size_t, TestRouter> routers;

private:
    void route_ipv6();
};

}  // namespace hoplax::test
