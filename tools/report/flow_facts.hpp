#pragma once

#include "tools/report/log.hpp"

namespace hoplax {

/// All that is told of a flow besides its arrivals.
struct FlowFacts {
    void take(const FlowFact& fact);

    /// Takes the place of the earlier estimates, unless one was final.
    void take_clock(const ClockOffset& estimate) { clock = clock_is_final ? clock : estimate; }

    /// What the sender stated in the end, or else what was due. At least what the numbers show.
    std::uint64_t sent_given(std::uint64_t numbers_end) const {
        return std::max(stated_sent.value_or(due), numbers_end);
    }

    std::string real_name;
    std::optional<std::uint32_t> id;
    std::optional<std::uint64_t> stated_sent;
    std::uint64_t due = 0;
    std::uint64_t unheard = 0;
    std::optional<ClockOffset> clock;
    bool clock_is_final = false;
    std::optional<SenderLateness> sender_lateness;
    bool sends_budgets = false;
    bool is_senders_side = false;
    std::optional<flow_fact::Played> played;
    /// Empty unless it is voice.
    std::string codec;
    bool has_relative_times = false;
    bool is_relayed = false;
};

}  // namespace hoplax
