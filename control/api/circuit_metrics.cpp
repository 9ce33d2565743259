#include "control/api/circuit_metrics.hpp"

#include <algorithm>
#include <tuple>

#include "control/daemon.hpp"
#include "control/router.hpp"

namespace hoplax {
namespace {

/// Upper levels come first, and then the names decide. So neither traffic nor the order of a list
/// ends a series, and a line's two directions have metrics together.
std::vector<std::size_t> circuits_with_metrics(const Config& config) {
    std::vector<std::tuple<std::size_t, std::string_view, std::size_t>> ranks;
    for (const CircuitConfig& circuit : config.circuits) {
        ranks.emplace_back(config.depth_of(circuit), circuit.name, ranks.size());
    }
    std::vector<std::size_t> places(std::min(config.metrics_circuits, ranks.size()));
    std::ranges::nth_element(ranks, ranks.begin() + std::ssize(places));
    for (std::size_t i = 0; i < places.size(); ++i) {
        places[i] = std::get<2>(ranks[i]);
    }
    std::ranges::sort(places);
    return places;
}

void add_circuit_status(Exposition& out, const std::string& labels, const CircuitStatus& status) {
    out.count("circuit_tx_packets", "Packets that the circuit sent.", labels, status.tx_packets);
    out.count("circuit_tx_bytes", "Their bytes, with the circuit's overhead.", labels,
              status.tx_bytes);
    out.count("circuit_late", "Packets that left the circuit after their deadline.", labels,
              status.late);
    out.count("circuit_ecn_marked", "Packets that the circuit's CoDel marked.", labels,
              status.ecn_marked);
    for (std::size_t i = 0; i < queue_drop_reasons.size(); ++i) {
        const auto reason = text_of(queue_drop_reasons[i]).name;
        out.count("circuit_drops", "Packets that the circuit dropped.",
                  labels + ',' + metric_label("reason", reason), status.drops[i]);
    }
    out.add("counter", "circuit_wait_seconds_total", "The sum of the waits of the packets sent.",
            labels, std::chrono::duration<double>(status.waited).count());
    out.gauge("circuit_queue_packets", "Packets waiting in the circuit.", labels, status.waiting);
}

}  // namespace

void add_circuit_metrics(Exposition& out, Daemon& daemon) {
    const Config& config = daemon.router()->config();
    const std::vector<std::size_t> places = circuits_with_metrics(config);
    out.gauge("circuits", "Circuits of all ports.", "", config.circuits.size());
    out.gauge("circuits_without_metrics", "Those that metrics_circuits leaves out.", "",
              config.circuits.size() - places.size());
    const std::vector<CircuitStatus> statuses = daemon.router()->circuit_statuses();
    for (const std::size_t place : places) {
        const CircuitConfig& circuit = config.circuits[place];
        const std::string labels =
            metric_label("port", circuit.port_name) + ',' + metric_label("circuit", circuit.name);
        const std::string parent = circuit.parent ? config.circuits[*circuit.parent].name : "";
        out.gauge("circuit_info", "The circuit's parent, whose counts include its own.",
                  labels + ',' + metric_label("parent", parent), 1);
        out.gauge("circuit_rate_bytes_per_second", "The circuit's rate, with its overhead.", labels,
                  circuit.queue.rate.value().bits_per_second / 8);
        add_circuit_status(out, labels, statuses.at(place));
        if (const streams::Bookings::Link* link = daemon.streams().bookings_of_circuit(place)) {
            out.gauge("circuit_streams", "Admitted streams that cross the circuit.", labels,
                      link->admission.streams());
            out.gauge("circuit_reserved_bytes_per_second", "What those have, with its overhead.",
                      labels, link->reserved().bits_per_second / 8);
            out.gauge("circuit_reservable_bytes_per_second", "What streams may have of it.", labels,
                      link->admission.capacity().value().bits_per_second / 8);
        }
    }
}

}  // namespace hoplax
