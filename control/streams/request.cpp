#include "control/streams/request.hpp"

#include <cmath>

#include "text/json.hpp"

namespace hoplax::streams {
namespace {

/// It looks no name up, since that could hold up the daemon.
Endpoint endpoint_at(const Json& json, const char* key) {
    const auto text = json.at(key).get<std::string>();
    const auto colon = std::min(text.rfind(':'), text.size());
    const std::size_t bracket = text.starts_with('[') && colon >= 2 ? 1 : 0;
    const auto address = IpAddress::parse(text.substr(bracket, colon - 2 * bracket));
    if (!address) {
        throw InputError("\"{}\" is not ADDRESS:PORT", key);
    }
    if (address->is_unspecified() || address->is_loopback() || address->is_link_scoped()) {
        throw InputError("no router forwards for {}, so it cannot have a stream", address->text());
    }
    return Endpoint::parse(text);
}

double number_at(const Json& json, const char* key, double least, double most,
                 std::optional<double> usual = {}) {
    const Json value = json.value(key, or_null(usual));
    if (!value.is_number() || value.get<double>() < least || value.get<double>() > most) {
        throw InputError("\"{}\" must be a number from {} to {}", key, least, most);
    }
    return value;
}

double whole_at(const Json& json, const char* key, double least, double most,
                std::optional<double> usual = {}) {
    const double value = number_at(json, key, least, most, usual);
    if (value != std::floor(value)) {
        throw InputError("\"{}\" must be a whole number", key);
    }
    return value;
}

std::optional<Duration> path_delay_in(const Json& json, Duration deadline, Timing timing) {
    const Json given = json.value("path_delay", Json("0"));
    if (!given.is_string() && given != 0) {
        throw InputError(R"("path_delay" must be "auto", or a time such as "20ms")");
    }
    const std::string text = given.is_string() ? given.get<std::string>() : "0";
    std::optional<Duration> path_delay;
    try {
        path_delay = text == "auto" ? std::nullopt : std::optional(parse_duration(text));
    } catch (const InputError& error) {
        throw InputError("\"path_delay\": {}", error.what());
    }
    if (path_delay != Duration() && timing != Timing::budget) {
        throw InputError(R"("path_delay" comes off a budget, so it needs "timing": "budget")");
    }
    if (path_delay >= deadline) {
        throw InputError(
            R"("path_delay" is not below the deadline, so no packet could be on time)");
    }
    return path_delay;
}

/// A misspelt least rate would else go unnoticed.
void refuse_unknown_keys(const Json& json) {
    static constexpr auto known = std::to_array<std::string_view>(
        {"command", "source", "destination", "bits_per_second", "least_bits_per_second", "burst",
         "packet_size", "max_packet_size", "deadline_ms", "timing", "flags", "interface",
         "path_delay"});
    for (const auto& [key, value] : json.items()) {
        if (std::ranges::count(known, key) == 0) {
            throw InputError("unknown key \"{}\"; {}", key, suggestion(key, known));
        }
    }
}

}  // namespace

StreamKey Request::key_in(const Json& json) {
    const Endpoint source = endpoint_at(json, "source");
    const Endpoint destination = endpoint_at(json, "destination");
    if (source.family() != destination.family() || source.address.is_multicast()) {
        throw InputError("{} cannot send to {}", source.text(), destination.text());
    }
    return {source.address, destination.address, source.port, destination.port};
}

Request Request::from_json(const Json& json) {
    refuse_unknown_keys(json);
    const auto lowest = static_cast<double>(Spec::lowest_rate.bits_per_second);
    const double rate = number_at(json, "bits_per_second", lowest,
                                  static_cast<double>(Spec::highest_rate.bits_per_second));
    const auto rate_of = [](double bits) { return Rate{static_cast<std::uint64_t>(bits)}; };
    const double deepest = Spec::deepest_bucket(rate_of(rate));
    const double size =
        whole_at(json, "packet_size", Spec::shortest_packet, std::min(deepest, 65'535.0));
    const double greatest = whole_at(json, "max_packet_size", size, 65'535, size);
    const std::chrono::microseconds delay(std::llround(
        1000 * number_at(json, "deadline_ms", 0.001, in_milliseconds(Spec::longest_delay))));
    const auto timing =
        static_cast<Timing>(parse_choice(json.value("timing", "deadline"), timing_names));
    return {key_in(json),
            {.rate = rate_of(rate),
             .least = rate_of(number_at(json, "least_bits_per_second", lowest, rate, rate)),
             .burst = static_cast<std::uint32_t>(number_at(json, "burst", size, deepest, deepest)),
             .packet_size = static_cast<std::uint16_t>(size),
             .delay = delay,
             .timing = timing,
             .flags = static_cast<std::uint8_t>(whole_at(json, "flags", 0, 0x1f, 0)),
             .max_packet_size = static_cast<std::uint16_t>(greatest > size ? greatest : 0),
             .path_delay = path_delay_in(json, delay, timing)},
            json.value("interface", "")};
}

Json Request::json() const {
    Json all = json_of(key);
    all.update({{"command", "reserve"},
                {"bits_per_second", spec.rate.bits_per_second},
                {"least_bits_per_second", spec.least.bits_per_second},
                {"burst", spec.burst},
                {"packet_size", spec.packet_size},
                {"deadline_ms", in_milliseconds(spec.delay)},
                {"timing", name_of(spec.timing)},
                {"flags", spec.flags},
                {"interface", interface}});
    if (spec.max_packet_size > spec.packet_size) {
        all["max_packet_size"] = spec.max_packet_size;
    }
    if (spec.path_delay != Duration()) {
        all["path_delay"] = spec.path_delay ? duration_text(*spec.path_delay) : "auto";
    }
    return all;
}

Json release_json(const StreamKey& key) {
    Json all = json_of(key);
    all["command"] = "release";
    return all;
}

Json json_of(const StreamKey& key) {
    return {{"source", Endpoint{key.source, key.source_port}.text()},
            {"destination", Endpoint{key.destination, key.destination_port}.text()}};
}

Json json_of(const Outcome& outcome) {
    const auto& refusal = outcome.refusal;
    return {{"state", outcome.state_name()},
            {"granted_bits_per_second", outcome.granted.bits_per_second},
            {"hops", outcome.count.routers},
            {"reserving_routers", outcome.count.reserving},
            {"refusal", refusal ? Json{{"router", refusal->router.text()},
                                       {"cause", refusal->cause_name()},
                                       {"left_bits_per_second", refusal->left.bits_per_second},
                                       {"text", refusal->text()}}
                                : Json()},
            {"path_delay_ms",
             outcome.path_delay ? Json(in_milliseconds(*outcome.path_delay)) : Json()}};
}

Outcome outcome_in(const Json& json) {
    Outcome outcome{static_cast<Outcome::State>(
                        parse_choice(json.at("state").get<std::string>(), Outcome::state_names)),
                    {json.at("granted_bits_per_second")},
                    {json.at("hops"), json.at("reserving_routers")}};
    if (const Json& refusal = json.at("refusal"); !refusal.is_null()) {
        outcome.refusal = {IpAddress::parse(refusal.at("router").get<std::string>()).value(),
                           static_cast<Refusal::Cause>(parse_choice(
                               refusal.at("cause").get<std::string>(), Refusal::cause_names)),
                           {refusal.at("left_bits_per_second")}};
    }
    if (const Json path_delay = json.value("path_delay_ms", Json()); !path_delay.is_null()) {
        outcome.path_delay = from_seconds(path_delay.get<double>() / 1000);
    }
    return outcome;
}

}  // namespace hoplax::streams
