#pragma once

#include <array>
#include <functional>
#include <set>

#include "tools/report/log.hpp"

namespace hoplax::talk {

class Speaker;

/// Why a datagram was ignored. docs/talk.md explains each.
enum class Drop : std::uint8_t {
    malformed_rtp,
    malformed_rtcp,
    malformed_payload,
    too_long,
    unknown_payload_type,
    not_authentic,
    replayed,
    out_of_sequence,
    ssrc_collision,
    too_many_speakers,
    lone_packet,
    send_failed,
    key_tone,
    comfort_noise,
    unsupported_codec,
};

inline constexpr auto drop_names = std::to_array<std::string_view>(
    {"malformed_rtp", "malformed_rtcp", "malformed_payload", "too_long", "unknown_payload_type",
     "not_authentic", "replayed", "out_of_sequence", "ssrc_collision", "too_many_speakers",
     "lone_packet", "send_failed", "key_tone", "comfort_noise", "unsupported_codec"});

/// What all of a terminal's conferences write their measurements into.
class Ledger {
public:
    static constexpr std::size_t most_flows = 10'000;

    explicit Ledger(LogSink& log) : sink(log) {}

    void count(Drop reason) { ++drops_.at(static_cast<std::size_t>(reason)); }
    std::uint64_t dropped(Drop reason) const { return drops_.at(static_cast<std::size_t>(reason)); }

    /// One that no other flow has. None once there are too many flows.
    std::optional<std::string> claim_name(const std::string& wanted) {
        if (names_.size() == most_flows) {
            ++unlogged;
            return std::nullopt;
        }
        const std::string name =
            names_.contains(wanted) ? fmt::format("{} ({})", wanted, names_.size() + 1) : wanted;
        return names_.insert(name).second ? name : claim_name(name);
    }

    LogSink& sink;
    /// Called for each speaker that was logged, as it leaves.
    std::function<void(const Speaker&)> on_departure = [](const Speaker& /*speaker*/) {};
    /// Speakers that were played, but not logged.
    std::uint64_t unlogged = 0;

private:
    std::array<std::uint64_t, drop_names.size()> drops_{};
    std::set<std::string> names_;
};

}  // namespace hoplax::talk
