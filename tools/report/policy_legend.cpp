#include <algorithm>
#include <array>

#include "tools/report/print.hpp"

namespace hoplax {
namespace {

constexpr std::array<std::pair<std::string_view, std::string_view>, 10> sent_first{{
    {"fifo", "the packet that has waited longest, as a plain router does"},
    {"dscp", "the packets of the best class, by fixed priorities, as a router with QoS does"},
    {"hl", "the packet with the least time left for each hop that it has to go (hop laxity)"},
    {"ml", "the packet with the least time left (minimum laxity)"},
    {"lifo", "the newest packet"},
    {"priority", "the packets that have a deadline, and of those the oldest"},
    {"lhf", "the packet with the most hops to go (long haul first)"},
    {"tp", "the packets in transit, before those that enter the network (transit priority)"},
    {"wfq", "the flow that has had the fewest bytes (fair queueing)"},
    {"fifo+", "the oldest packet, counting its excess wait at earlier hops"},
}};

}  // namespace

Notes policy_legend(const Runs& runs) {
    Notes legend;
    for (const auto& [policy, packet] : sent_first) {
        if (std::ranges::any_of(runs, [name = policy](const RunSummary& run) {
                return same_letters(run.setup.policy, name);
            })) {
            legend.push_back(fmt::format("{} sends first {}.", policy, packet));
        }
    }
    return legend;
}

}  // namespace hoplax
