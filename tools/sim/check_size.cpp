#include "tools/sim/call_admission.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax {

double expected_packets(const Scenario& scenario) {
    double packets = 0;
    for (const Scenario::Flow& flow : scenario.flows) {
        packets += flow.offered() * static_cast<double>(flow.paths.size()) *
                   flow.traffic.packets_per_second() * in_seconds(scenario.duration);
    }
    return packets;
}

void check_size(const Scenario& scenario, std::size_t repeats) {
    check_size(expected_packets(scenario), repeats);
    if (const double calls = expected_calls(scenario); calls > CallAdmission::most_calls) {
        throw InputError(
            "about {:.0f} calls would come, and a run holds at most {:.0f}; shorten --duration",
            calls, CallAdmission::most_calls);
    }
}

void check_size(double packets, std::size_t repeats) {
    packets *= static_cast<double>(repeats);
    if (packets > max_simulated_packets) {
        throw InputError(
            "the flows would send {:.0f} million packets, and a run holds at most {} million; "
            "shorten --duration{}",
            packets / 1e6, max_simulated_packets / 1'000'000,
            repeats > 1 ? ", or --repeat less" : "");
    }
}

}  // namespace hoplax
