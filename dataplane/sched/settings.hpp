#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "os/rate.hpp"

namespace hoplax::sched {

/// A place in the list of policies (policy/list.hpp). The first is `hl`.
enum class Policy : std::uint8_t {};

enum class Discard : std::uint8_t {
    flagged,
    expired,
    never,
    wait,
    bounded_wait,
    bounded_system,
    age
};
inline constexpr auto discard_names = std::to_array<std::string_view>(
    {"flagged", "expired", "never", "wait", "bounded-wait", "bounded-system", "age"});

enum class Overflow : std::uint8_t { tail, front, random, laxest };
inline constexpr auto overflow_names =
    std::to_array<std::string_view>({"tail", "front", "random", "laxest"});

enum class Aqm : std::uint8_t { fq_codel, codel, none };
inline constexpr auto aqm_names = std::to_array<std::string_view>({"fq_codel", "codel", "none"});

inline constexpr std::size_t dscp_codes = 64;
/// Lists of code points, best first. None is in two of them.
using DscpClasses = std::vector<std::vector<std::uint8_t>>;

constexpr std::string_view name_of(Discard discard) {
    return discard_names.at(static_cast<std::size_t>(discard));
}

constexpr std::string_view name_of(Overflow overflow) {
    return overflow_names.at(static_cast<std::size_t>(overflow));
}

constexpr std::string_view name_of(Aqm aqm) {
    return aqm_names.at(static_cast<std::size_t>(aqm));
}

/// How a port or a circuit queues and shapes. docs/scheduling.md describes each key. The defaults
/// are the thesis's and a scenario's; a router's are `router_defaults`.
struct Settings {
    Policy policy{};
    /// For the policy `dscp`. With none, it ranks by number.
    DscpClasses dscp_classes;
    Discard discard = Discard::flagged;
    std::chrono::nanoseconds hop_time{0};
    std::optional<std::chrono::nanoseconds> max_wait;
    std::optional<std::chrono::nanoseconds> stale_after;
    double age_alpha = 0;
    double age_beta = 1;
    /// Packets per class.
    std::uint32_t limit = 1000;
    /// The greatest limit that later settings of this port may have.
    std::uint32_t capacity = 0;
    Overflow overflow = Overflow::tail;
    std::optional<std::uint32_t> shed_above;
    /// Rising.
    std::vector<std::chrono::nanoseconds> trim_above;
    double best_effort_share = 0.05;
    Aqm best_effort_aqm = Aqm::codel;
    /// None sizes it by the rate and the limit.
    std::optional<std::chrono::nanoseconds> codel_target = std::chrono::milliseconds(5);
    bool ecn = false;
    /// Among whom best effort is fair. It is no key, but follows from what a circuit matches.
    bool hosts_are_destinations = false;
    bool flow_isolation = false;

    /// None means no shaping.
    std::optional<Rate> rate;
    /// Of a circuit: what it keeps when its parent is full.
    std::optional<Rate> min_rate;
    std::uint32_t overhead = 38;
    std::uint32_t min_frame = 84;
    /// If above zero, a budget pays this as it leaves, and for its time on the wire.
    std::chrono::nanoseconds link_delay{0};
    /// How much link time a caller that comes late may still use.
    std::chrono::nanoseconds catch_up = std::chrono::milliseconds(2);
    /// How long before the link is free its next packet is chosen, so that a fast link is fed in
    /// bursts.
    std::chrono::nanoseconds lead{0};

    std::size_t room() const { return limit > capacity ? limit : capacity; }

    bool needs_max_wait() const {
        return discard == Discard::wait || discard == Discard::bounded_wait ||
               discard == Discard::bounded_system;
    }

    bool discards_expired() const {
        return discard == Discard::flagged || discard == Discard::expired;
    }

    /// Whether a packet may be dropped or cut for the backlog that it finds.
    bool judges_arrivals() const {
        return discard == Discard::bounded_wait || discard == Discard::bounded_system ||
               !trim_above.empty();
    }

    /// Whether a leaf can go on as it is, with its flows and accounts.
    bool differs_only_in_size_from(Settings other) const {
        other.rate = rate;
        other.min_rate = min_rate;
        other.limit = limit;
        other.capacity = capacity;
        return *this == other;
    }

    friend bool operator==(const Settings&, const Settings&) = default;
};

/// A real network has wrong clocks.
inline Settings router_defaults() {
    return {.stale_after = std::chrono::seconds(1),
            .overflow = Overflow::laxest,
            .best_effort_aqm = Aqm::fq_codel,
            .codel_target = std::nullopt,
            .ecn = true,
            .flow_isolation = true};
}

}  // namespace hoplax::sched
