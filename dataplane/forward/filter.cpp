#include <algorithm>

#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

void filter(Burst& burst) {
    const Edge* edge = burst.in->edge.get();
    if (edge == nullptr || edge->drop_filters == nullptr) {
        return;
    }
    PacketSet barred =
        burst.ipv4.empty() ? PacketSet() : Matches(burst, burst.ipv4, *edge->drop_filters).packets;
    // The compiled filters know only IPv4. All else is on its way to Linux, which costs far more.
    for (const std::size_t i : burst.punted - burst.ipv4) {
        const auto frame = burst.frame(i).bytes();
        const auto matches = [&](const Filter& one) { return one.matches(frame, frame.size()); };
        barred.add_if(std::ranges::any_of(edge->drop_filters->filters(), matches), i);
    }
    for (const std::size_t i : barred) {
        burst.drop(i, DropReason::filtered);
    }
}

}  // namespace hoplax::step
