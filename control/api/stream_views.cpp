#include "control/api/stream_views.hpp"

#include <numeric>

#include "control/daemon.hpp"
#include "control/router.hpp"
#include "control/streams/request.hpp"
#include "text/json.hpp"

namespace hoplax::views {
namespace {

constexpr std::size_t streams_per_page = 1000;

const CircuitConfig& reservable_circuit(const Router& router, const streams::Transit& transit,
                                        std::size_t which) {
    return router.config().circuits.at(transit.rules().circuits->all().at(which).place);
}

Json stream_row(const streams::Message& path, std::string_view role,
                const streams::Outcome& outcome) {
    Json row = streams::json_of(path.key);
    row.update({{"role", role},
                {"bits_per_second", path.spec.rate.bits_per_second},
                {"least_bits_per_second", path.spec.least.bits_per_second},
                {"deadline_ms", in_milliseconds(path.spec.delay)},
                {"timing", name_of(path.spec.timing)},
                {"from", nullptr},
                {"to", Json::array()},
                {"circuits", Json::array()}});
    row.update(streams::json_of(outcome));
    return row;
}

Json transit_row(const Router& router, const streams::Transit& transit,
                 const streams::Transit::Stream& stream) {
    streams::Outcome outcome;
    if (const auto answer = transit.answer_of(stream)) {
        outcome = {streams::Outcome::State::admitted, answer->granted,
                   answer->beyond + streams::Count{1, 1}};
    } else if (stream.refusal) {
        outcome = {.state = streams::Outcome::State::refused, .refusal = stream.refusal};
    }
    Json row =
        stream_row(stream.path, transit.is_first_for(stream) ? "first router" : "router", outcome);
    row["from"] = router.name_of(stream.in);
    for (const streams::Transit::Branch& branch : stream.branches) {
        if (!branch.booking) {
            continue;
        }
        row["to"].push_back(router.name_of(branch.next_hop.out));
        for (const streams::Bookings::Part& part : std::span(branch.booking->parts).subspan(1)) {
            row["circuits"].push_back(
                reservable_circuit(router, transit, part.link - router.ports().size()).name);
        }
    }
    return row;
}

Json reservation_row(Json row, const streams::Bookings::Link& link) {
    const auto capacity = link.admission.capacity();
    row.update(
        {{"streams", link.admission.streams()},
         {"reservable_bits_per_second", capacity ? Json(capacity->bits_per_second) : Json()},
         {"reserved_bits_per_second", link.reserved().bits_per_second},
         {"left_bits_per_second", capacity ? Json(link.admission.left().bits_per_second) : Json()},
         {"level", link.level}});
    return row;
}

Json reservations(const Router& router, const streams::Transit& transit) {
    Json list = Json::array();
    for (const streams::Bookings::Link& link : transit.bookings().ports()) {
        list.push_back(
            reservation_row({{"port", router.ports()[list.size()].config().name}}, link));
    }
    return list;
}

/// Up to a page of them, and those with the most streams first.
Json circuit_reservations(const Router& router, const streams::Transit& transit) {
    const std::span links = transit.bookings().circuits();
    std::vector<std::size_t> order(links.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t one) { return links[one].admission.streams(); });
    order.resize(std::min(order.size(), streams_per_page));
    Json list = Json::array();
    for (const std::size_t one : order) {
        const CircuitConfig& circuit = reservable_circuit(router, transit, one);
        list.push_back(
            reservation_row({{"circuit", circuit.name}, {"port", circuit.port_name}}, links[one]));
    }
    return list;
}

}  // namespace

Json streams(Daemon& daemon, std::size_t skipped) {
    const streams::Service& service = daemon.streams();
    Json list = Json::array();
    std::size_t seen = 0;
    const auto add = [&](const auto& all, const auto& row_of) {
        for (const auto& [key, stream] : all) {
            if (++seen > skipped && list.size() < streams_per_page) {
                list.push_back(row_of(stream));
            }
        }
    };
    add(service.origins().streams(), [](const streams::Origins::Stream& stream) {
        Json row = stream_row(stream.path, "sender", stream.outcome(streams::Service::now()));
        row["deadline_ms"] = in_milliseconds(stream.asked.delay);
        return row;
    });
    const streams::Transit* transit = service.transit();
    if (transit != nullptr) {
        add(transit->streams(), [&](const streams::Transit::Stream& stream) {
            return transit_row(*daemon.router(), *transit, stream);
        });
    }
    Json result{{"streams", list},
                {"reservations",
                 transit != nullptr ? reservations(*daemon.router(), *transit) : Json::array()}};
    if (skipped == 0) {
        result["circuit_reservations"] =
            transit != nullptr ? circuit_reservations(*daemon.router(), *transit) : Json::array();
    }
    for (std::size_t i = 0; i < streams::Refusal::cause_names.size(); ++i) {
        result["refused"][streams::Refusal::cause_names[i]] =
            transit != nullptr ? transit->refusals()[i] : 0;
    }
    for (std::size_t i = 0; i < streams::ignored_names.size(); ++i) {
        result["ignored"][streams::ignored_names[i]] = service.ignored()[i];
    }
    if (!list.empty() && seen > skipped + list.size()) {
        result["next"] = skipped + list.size();
    }
    return result;
}

}  // namespace hoplax::views
