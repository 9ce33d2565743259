#pragma once

#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"

namespace hoplax::test {

inline sched::Settings line_of(double megabits, double least = 0) {
    sched::Settings settings = bare_link();
    settings.best_effort_aqm = sched::Aqm::none;
    settings.rate = Rate{static_cast<std::uint64_t>(megabits * 1e6)};
    if (least != 0) {
        settings.min_rate = Rate{static_cast<std::uint64_t>(least * 1e6)};
    }
    return settings;
}

/// A simulated port, for circuits.
struct Hub : SimulatedLink {
    explicit Hub(double megabits) : SimulatedLink(line_of(megabits)) {}

    void add_to(CircuitId id, sched::TrafficClass traffic_class, std::uint16_t length = 1000,
                Duration laxity = 1h) {
        Packet packet = packet_of(traffic_class, length);
        packet.circuit = id;
        packet.deadline = now + laxity.count();
        add(packet);
    }

    /// In Mbit/s, while each of these is offered 16.
    std::vector<double> rates_of(
        const std::vector<std::pair<CircuitId, sched::TrafficClass>>& all) {
        sent.clear();
        for (int step = 0; step < 8000; ++step) {
            for (const auto& [id, traffic_class] : all) {
                add_to(id, traffic_class);
            }
            run_for(500us);
        }
        std::vector<double> rates;
        for (const auto& [id, traffic_class] : all) {
            const auto is_its = [&, id = id, of = traffic_class](const Packet& packet) {
                return packet.circuit == id && packet.traffic_class == of;
            };
            rates.push_back(static_cast<double>(std::ranges::count_if(sent, is_its)) * 8e-3 / 4);
        }
        return rates;
    }
};

}  // namespace hoplax::test
