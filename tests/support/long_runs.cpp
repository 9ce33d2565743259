#include "tests/support/long_runs.hpp"

#include "dataplane/instant.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::test {

double shaped_seconds(const sched::Settings& settings, sched::Ticks start, std::uint64_t packets,
                      std::uint32_t length) {
    sched::Shaper shaper(settings, router_tick_rate);
    shaper.idle_until(start);
    for (std::uint64_t i = 0; i < packets; ++i) {
        shaper.charge(shaper.wire_size(length));
    }
    return static_cast<double>(shaper.next_release() - start) /
           static_cast<double>(router_tick_rate.per_second);
}

}  // namespace hoplax::test
