#include "control/api/circuit_views.hpp"

#include "control/daemon.hpp"
#include "control/router.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "text/json.hpp"

namespace hoplax::views {
namespace {

Json prefix_texts(const std::vector<Prefix>& prefixes) {
    Json list = Json::array();
    for (const Prefix& prefix : prefixes) {
        list.push_back(prefix.text());
    }
    return list;
}

/// A busy circuit's sum soon outgrows a Duration.
Json mean_wait_ms(std::chrono::duration<double, std::milli> waited, std::uint64_t sent) {
    return sent == 0 ? Json() : Json(waited.count() / static_cast<double>(sent));
}

/// Key by key, since a list of pairs takes several times as long to build.
Json circuit_row(const Config& config, std::size_t place, const sched::Settings& queue) {
    const CircuitConfig& circuit = config.circuits[place];
    Json row = Json::object();
    row.get_ref<Json::object_t&>().reserve(32);
    row["name"] = circuit.name;
    row["port"] = circuit.port_name;
    row["parent"] = circuit.parent ? Json(config.circuits[*circuit.parent].name) : Json();
    row["depth"] = config.depth_of(circuit);
    row["to"] = prefix_texts(circuit.to);
    row["from"] = prefix_texts(circuit.from);
    row["rate"] = queue.rate.value().bits_per_second;
    row["min_rate"] = queue.min_rate ? Json(queue.min_rate->bits_per_second) : Json();
    row["policy"] = name_of(queue.policy);
    row["discard"] = name_of(queue.discard);
    row["limit"] = queue.limit;
    return row;
}

void add_status(const CircuitStatus& status, Json& row) {
    row["worker"] = status.worker;
    row["tx_packets"] = status.tx_packets;
    row["tx_bytes"] = status.tx_bytes;
    row["late"] = status.late;
    row["ecn_marked"] = status.ecn_marked;
    row["dropped"] = total(status.drops);
    Json& reasons = row["dropped_by_reason"];
    for (std::size_t i = 0; i < queue_drop_reasons.size(); ++i) {
        reasons[text_of(queue_drop_reasons[i]).name] = status.drops[i];
    }
    row["waiting"] = status.waiting;
    row["mean_wait_ms"] = mean_wait_ms(status.waited, status.tx_packets);
}

void require_known_name(const Config& config, const std::string& name) {
    if (!config.has_interface(name) &&
        std::ranges::count(config.circuits, name, &CircuitConfig::name) == 0) {
        throw InputError("there is no port or circuit \"{}\"; {}", name,
                         config.suggestion_for(name));
    }
}

}  // namespace

Json circuits(Daemon& daemon, std::size_t from, const std::optional<std::string>& name) {
    constexpr std::size_t per_page = 1000;
    Router& router = *daemon.router();
    const Config& config = router.config();
    if (name && from == 0) {
        require_known_name(config, *name);
    }
    const std::vector<CircuitStatus> statuses = router.circuit_statuses();
    Json page{{"circuits", Json::array()}};
    Json& list = page["circuits"];
    std::size_t place = from;
    for (; place < config.circuits.size() && list.size() < per_page; ++place) {
        const CircuitConfig& circuit = config.circuits[place];
        if (name && name != circuit.name && name != circuit.port_name &&
            name != config.ports[circuit.port].name) {
            continue;
        }
        const auto within_port = &circuit - config.circuits_of(circuit.port).data();
        Json row = circuit_row(
            config, place, router.dataplane().circuit_plans(circuit.port).at(within_port).queue);
        add_status(statuses.at(place), row);
        const streams::Bookings::Link* link = daemon.streams().bookings_of_circuit(place);
        row["reservable"] =
            link != nullptr ? Json(link->admission.capacity().value().bits_per_second) : Json();
        row["reserved"] = link != nullptr ? Json(link->reserved().bits_per_second) : Json();
        list.push_back(std::move(row));
    }
    if (place < config.circuits.size()) {
        page["next"] = place;
    }
    return page;
}

Json worst_circuits(Router& router, std::uint64_t since, std::size_t count) {
    const std::vector<CircuitConfig>& circuits = router.config().circuits;
    const std::vector<CircuitStatus> statuses = router.circuit_statuses();
    const CircuitRanking::Ranking ranking = router.circuit_ranking().rank(
        circuits, statuses, since, count, std::chrono::steady_clock::now().time_since_epoch());
    Json list = Json::array();
    for (const auto& [place, counts, load] : ranking.worst) {
        const auto per_second = [&](std::uint64_t number) {
            return static_cast<double>(number) / in_seconds(ranking.interval.value());
        };
        list.push_back({{"name", circuits[place].name},
                        {"port", circuits[place].port_name},
                        {"rate", circuits[place].queue.rate.value().bits_per_second},
                        {"load", load},
                        {"tx_packets_per_second", per_second(counts.tx_packets)},
                        {"tx_bits_per_second", 8 * per_second(counts.tx_bytes)},
                        {"late_per_second", per_second(counts.late)},
                        {"dropped_per_second", per_second(counts.dropped)},
                        {"ecn_marked_per_second", per_second(counts.ecn_marked)},
                        {"waiting", statuses[place].waiting},
                        {"mean_wait_ms", mean_wait_ms(counts.waited, counts.tx_packets)}});
    }
    return {{"reading", ranking.reading},
            {"total", circuits.size()},
            {"active", ranking.interval ? Json(ranking.active) : Json()},
            {"circuits", list}};
}

}  // namespace hoplax::views
