#include "tools/load/totals.hpp"

#include "text/table.hpp"

namespace hoplax::loadgen {

Notes GeneratorTotals::faults() const {
    Notes notes;
    if (!kept_up()) {
        notes.push_back(
            fmt::format("{}: it sent {} of {} packets a second, and was up to {} ms late",
                        held_back > elapsed / 10 ? "the device did not take the traffic"
                                                 : "the generator is the bottleneck",
                        figure(rate_over(elapsed)), figure(rate_over(scheduled)),
                        figure(in_milliseconds(max_lateness))));
    }
    if (cut != 0) {
        notes.push_back(fmt::format("{} datagrams were above the MTU, and were cut to it", cut));
    }
    if (ran_out_of_numbers) {
        notes.emplace_back("it stopped early, as a flow had used up its numbers; use more flows");
    }
    return notes;
}

}  // namespace hoplax::loadgen
