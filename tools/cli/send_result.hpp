#pragma once

#include "text/json.hpp"
#include "tools/report/print.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax::cli {

struct SendResult {
    SendTotals totals;
    std::size_t flows = 0;
    /// By the token buckets.
    std::uint64_t removed = 0;
    /// As it was at the end.
    Marking marking;
    /// The receiver has the flows' counts.
    bool confirmed = false;
    std::optional<ClockOffset> clock;
    /// Of a group.
    std::map<Endpoint, GroupMembers::Member> receivers;
    /// The packets after the warm-up.
    std::uint64_t measured = 0;
    /// Null unless they were reserved.
    Json streams;
};

/// Throws, after printing, if no packet got out.
void print(const SendResult& result, const Runs& returns, bool json);

/// Of what came back.
void print_returns(const Runs& returns, bool json);

}  // namespace hoplax::cli
