#pragma once

#include <optional>

#include "dataplane/sched/settings.hpp"
#include "ipopt/option.hpp"

namespace hoplax {

/// What an interface allows of the options that come in by it.
struct Policing {
    bool trust = true;
    /// Of marked IP packets.
    std::optional<Rate> rate;
    /// Bytes. None is 50 ms of the rate, and at least two full packets.
    std::optional<std::uint32_t> burst;
    std::optional<std::chrono::nanoseconds> min_laxity;
    /// None leaves it to `hop_limit`.
    std::optional<int> max_hops;

    /// `hl` divides the laxity by the count, so without a limit on that `min_laxity` means little.
    int hop_limit() const { return max_hops.value_or(min_laxity ? 8 : Hops::most); }

    bool is_on() const { return !trust || rate || min_laxity || hop_limit() != Hops::most; }
};

/// From when a rule counts the deadline: the packet's arrival, or when it would have come had
/// nothing held it up, by its RTP timestamp.
enum class Since : std::uint8_t { arrival, rtp };
inline constexpr std::array<std::string_view, 2> since_names{"arrival", "rtp"};

/// The deadline that a rule gives to the packets that it matches.
struct MarkAction {
    /// From the time that `since` says.
    ShortNtp::Duration deadline{};
    /// None is the count that is discovered for each destination.
    std::optional<Hops> hops;
    std::uint8_t flags = 0;
    /// Of the IP packet as it came.
    std::uint16_t max_size = 1272;
    /// Takes the deadline's place.
    std::optional<Budget> budget;
    /// Otherwise the deadline holds in this router only.
    bool adds_option = true;
    /// With a `path_delay` of "auto": the deadline, exactly. A fixed one is off it already.
    std::optional<std::chrono::microseconds> deadline_for_path;
    Since since = Since::arrival;
};

}  // namespace hoplax
