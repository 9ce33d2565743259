#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>

#include "os/address.hpp"
#include "text/units.hpp"

namespace hoplax {

enum class HopMethod : std::uint8_t {
    /// The least TTL with which an echo request gets there. It needs no router to answer.
    ttl,
    /// The addresses that routers put in the request's option. There is room for seven.
    record_route,
    /// What is left of the reply's TTL. It measures the return path, and guesses the initial TTL.
    reply_ttl,
    /// Each of the above, until one gives an answer.
    any,
};

inline constexpr std::array<std::string_view, 4> hop_method_names{"ttl", "record-route",
                                                                  "reply-ttl", "auto"};

constexpr std::string_view name_of(HopMethod method) {
    return hop_method_names.at(static_cast<std::size_t>(method));
}

/// What discovery has found of the way to a host, or to a group's furthest member.
struct FoundPath {
    /// What a `path_delay` of "auto" stands for.
    std::optional<Duration> delay() const {
        return round_trip ? std::optional(*round_trip / 2) : std::nullopt;
    }

    /// None if they could not be counted.
    std::optional<int> routers;
    HopMethod method = HopMethod::any;
    /// The least.
    std::optional<Duration> round_trip;
    /// Those routers that answered, by their place on the way.
    std::map<int, IpAddress> route;
    /// Why there is no count.
    std::string failure;
};

}  // namespace hoplax
