#pragma once

#include "tools/talk/member.hpp"

namespace hoplax::talk {

/// Sets the packet count of a source's reports against one flow's numbers, to tell how many were
/// sent before the first one heard, and whether the listener should have heard them.
class SendersCount {
public:
    /// What the source is known to have sent before this flow, and is no loss of it.
    struct Prelude {
        bool has_other_flow = false;
        /// Comfort noise and the like.
        std::int64_t unplayed = 0;
    };

    struct Head {
        std::int64_t lost = 0;
        /// From before the listener's start, as far as can be told.
        std::int64_t unheard = 0;
        /// Of the source's count, all that is no part of this flow.
        std::int64_t left_out = 0;
        /// Some of those may be a lost tail instead.
        bool is_in_doubt = false;
    };

    /// The member must outlive it.
    SendersCount(const Member& member, Prelude prelude) : member_(member), prelude_(prelude) {}

    /// For each packet, with the `length` of its sound.
    void take(std::int64_t number, Duration length, Duration arrived);

    /// A `talk` tells exactly how many it had sent before number 0.
    void fix(std::int64_t before_zero) { exact_ = before_zero; }
    bool is_exact() const { return exact_.has_value(); }

    /// Before the packet of this number.
    Head head(std::int64_t first) const;

private:
    /// By the latest report, if at most so many were `missing` after the highest when it came.
    std::int64_t estimate(std::int64_t missing) const;

    const Member& member_;
    Prelude prelude_;
    std::optional<Duration> first_arrived_;
    Duration last_arrived_{};
    Duration packet_time_{};
    std::int64_t highest_ = -1;
    /// Of the packets before number 0.
    std::optional<std::int64_t> exact_;
    std::optional<std::int64_t> least_estimate_;
};

}  // namespace hoplax::talk
