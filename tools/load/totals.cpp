#include "tools/load/totals.hpp"

#include "text/table.hpp"

namespace hoplax::loadgen {

double GeneratorTotals::bits_per_second() const {
    return 8 * static_cast<double>(wire_bytes) /
           static_cast<double>(std::max<std::uint64_t>(packets, 1)) * rate_over(elapsed);
}

Notes GeneratorTotals::faults() const {
    Notes notes;
    if (!kept_up()) {
        notes.push_back(fmt::format(
            "{}: {}",
            held_back > elapsed / 10
                ? "the device did not take the traffic, as if its link were slow or down"
                : "the generator is the bottleneck",
            gave_up
                ? fmt::format("it got only {} s into the schedule, and the rest was never sent",
                              figure(in_seconds(scheduled)))
                : fmt::format("a tenth of the packets left {} ms late or more, and the last {} ms",
                              figure(in_milliseconds(Duration(lateness.percentile(0.9)))),
                              figure(in_milliseconds(elapsed - scheduled)))));
    } else if (is_paced && packets > 1000 &&
               std::abs(bits_per_second() / offered.bits_per_second - 1) > 0.1) {
        notes.push_back(fmt::format("it sent {}, and the flows' long-run mean is {}; {}",
                                    bit_rate(bits_per_second()), bit_rate(offered.bits_per_second),
                                    cut != 0
                                        ? "that is before cutting"
                                        : "the run is short beside their bursts or their gaps"));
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
