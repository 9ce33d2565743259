#pragma once

#include <cstdint>

#include "dataplane/indices.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A place in the NextHopTable.
enum class NextHopId : std::uint16_t {};

/// A set of equal-cost next hops.
enum class GroupId : std::uint16_t {};

/// What to do with a destination's packets. It is one word, so it changes under traffic at once.
class NextHop {
public:
    enum class Kind : std::uint8_t {
        no_route,
        local,
        through_linux,
        blackhole,
        /// Its interface is known, but not its MAC.
        unresolved,
        forward,
        group,
        /// Another next hop, by a route with an MTU of its own.
        route_mtu,
    };

    NextHop() = default;
    constexpr explicit NextHop(Kind kind)
        : bits_(std::uint64_t{static_cast<std::uint8_t>(kind)} << 56) {}

    constexpr NextHop(InterfaceIndex out, MacAddress mac)
        : bits_(NextHop(Kind::forward).bits_ | std::uint64_t{index_of(out)} << 48 | mac.bits()) {}

    /// `own` is the place that it will have.
    static constexpr NextHop unresolved(InterfaceIndex out, NextHopId own) {
        return NextHop(Kind::unresolved)
            .with(std::uint64_t{index_of(out)} << 48 | static_cast<std::uint16_t>(own));
    }

    static constexpr NextHop route_mtu(NextHopId target, std::uint16_t mtu) {
        return NextHop(Kind::route_mtu)
            .with(std::uint64_t{mtu} << 16 | static_cast<std::uint16_t>(target));
    }

    constexpr explicit NextHop(GroupId group)
        : bits_(NextHop(Kind::group).bits_ | static_cast<std::uint16_t>(group)) {}

    constexpr Kind kind() const { return static_cast<Kind>(bits_ >> 56); }
    constexpr InterfaceIndex interface() const { return static_cast<InterfaceIndex>(bits_ >> 48); }
    constexpr MacAddress mac() const { return MacAddress(bits_); }
    constexpr GroupId group() const { return static_cast<GroupId>(bits_); }
    /// The next hop behind a `route_mtu`, or an unresolved one's own place.
    constexpr NextHopId target() const { return static_cast<NextHopId>(bits_); }
    constexpr std::uint16_t mtu() const { return static_cast<std::uint16_t>(bits_ >> 16); }

    friend constexpr bool operator==(NextHop, NextHop) = default;

private:
    constexpr NextHop with(std::uint64_t more) {
        bits_ |= more;
        return *this;
    }

    std::uint64_t bits_;
};

}  // namespace hoplax
