#include "tools/load/reception.hpp"

namespace hoplax::loadgen {

using namespace std::chrono_literals;

Reception::Reception(Rig& rig, Collector::Plan plan)
    : rig_(rig),
      port_(*rig.receiving_port()),
      collector_(std::move(plan)),
      before_(port_.counts()) {
    rig.receiver()->inside([&] {
        for (const Endpoint& own : rig.plan().destinations) {
            listeners_.emplace_back(own, collector_, Mix::max_flows)
                .expect_ipv6_option(rig.plan().ipv6_option);
        }
    });
    rig.collect_into(&collector_);
}

bool Reception::poll(WallTime now) {
    const std::uint64_t delivered = port_.given_to_stations();
    const bool any = port_.receive() != 0;
    if (port_.given_to_stations() != delivered) {
        for (Receiver& listener : listeners_) {
            while (listener.receive()) {
            }
        }
        port_.serve();
    } else if (now >= next_chores_) {
        next_chores_ = now + 2ms;
        port_.serve();
        const Meter::Totals totals = collector_.meter().totals();
        received_ = totals.received;
        late_ = totals.late;
    }
    return any;
}

RunSummary Reception::finish(std::string name, const Percentiles& chosen) {
    const DeviceCounts after = port_.counts();
    collector_.overflows(after.overruns - before_.overruns);
    RunSummary run = collector_.summarise(std::move(name), chosen);
    if (after.rx_errors != before_.rx_errors) {
        run.notes.push_back(fmt::format("the receiver's device found {} frames faulty",
                                        after.rx_errors - before_.rx_errors));
    }
    if (port_.uses_nic_timestamps()) {
        run.notes.emplace_back("arrivals are timed by the NIC");
    }
    return run;
}

}  // namespace hoplax::loadgen
