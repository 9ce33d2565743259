#include "control/api/stream_views.hpp"

#include "control/daemon.hpp"
#include "control/router.hpp"
#include "control/streams/request.hpp"
#include "text/json.hpp"

namespace hoplax::views {
namespace {

Json stream_row(const streams::Message& path, std::string_view role,
                const streams::Outcome& outcome) {
    Json row = streams::json_of(path.key);
    row.update({{"role", role},
                {"bits_per_second", path.spec.rate.bits_per_second},
                {"least_bits_per_second", path.spec.least.bits_per_second},
                {"deadline_ms", in_milliseconds(path.spec.delay)},
                {"timing", name_of(path.spec.timing)},
                {"from", nullptr},
                {"to", Json::array()}});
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
        if (branch.booking) {
            row["to"].push_back(router.name_of(branch.next_hop.out));
        }
    }
    return row;
}

Json reservations(const Router& router, const streams::Transit& transit) {
    Json list = Json::array();
    for (const streams::Bookings::Link& link : transit.bookings().links()) {
        const auto capacity = link.admission.capacity();
        list.push_back(
            {{"port", router.ports()[list.size()].config().name},
             {"streams", link.admission.streams()},
             {"reservable_bits_per_second", capacity ? Json(capacity->bits_per_second) : Json()},
             {"reserved_bits_per_second", link.reserved().bits_per_second},
             {"left_bits_per_second",
              capacity ? Json(link.admission.left().bits_per_second) : Json()},
             {"level", link.level}});
    }
    return list;
}

}  // namespace

Json streams(Daemon& daemon, std::size_t skipped) {
    constexpr std::size_t per_page = 1000;
    const streams::Service& service = daemon.streams();
    Json list = Json::array();
    std::size_t seen = 0;
    const auto add = [&](const auto& all, const auto& row_of) {
        for (const auto& [key, stream] : all) {
            if (++seen > skipped && list.size() < per_page) {
                list.push_back(row_of(stream));
            }
        }
    };
    add(service.origins().streams(), [](const streams::Origins::Stream& stream) {
        return stream_row(stream.path, "sender", stream.outcome(streams::Service::now()));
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
