#pragma once

#include "tools/hub/branches.hpp"
#include "tools/lab/pings.hpp"
#include "tools/report/summary.hpp"

namespace hoplax::hub {

inline constexpr Duration calls_deadline = std::chrono::milliseconds(20);
inline constexpr int calls_dscp = 46;

/// What the head office sends to each branch. The first host there also gets a G.711 call, as plain
/// UDP, and pings.
struct TrialPlan {
    /// After the warm-up.
    Duration duration = std::chrono::seconds(15);
    Duration warmup = std::chrono::seconds(3);
    /// By TCP with CUBIC, to each of the branch's two hosts.
    std::array<std::size_t, 2> downloads{2, 0};
};

struct BranchResult {
    FlowSummary call;
    /// To each host, in bits of payload a second.
    std::array<double, 2> downloaded{};
    Pings::Result pings;

    /// Of the call's packets: late or lost.
    std::uint64_t missed() const { return call.late + call.lost; }
    double downloads() const { return downloaded[0] + downloaded[1]; }
};

struct Trial {
    std::string name;
    /// In the order of `lines`.
    std::array<BranchResult, lines.size()> branches;
};

Trial run_trial(const std::string& name, const NetNamespace& head_office, const Branches& branches,
                const TrialPlan& plan);

/// With a row for each branch under each.
std::string table_of(std::span<const Trial> trials);

}  // namespace hoplax::hub
