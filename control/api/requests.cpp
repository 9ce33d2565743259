#include "control/api/requests.hpp"

#include "control/api/stream_views.hpp"
#include "control/api/views.hpp"
#include "control/daemon.hpp"
#include "control/router.hpp"
#include "control/streams/request.hpp"
#include "os/clock_sync.hpp"
#include "text/json.hpp"

namespace hoplax {
namespace {

using Answer = std::function<void(const Json&)>;

Json refusal(std::string_view message, bool bad_request) {
    return {{"error", message}, {"bad_request", bad_request}};
}

Json parse_request(std::string_view line) {
    const std::optional<Json> request = parse_json(line, 8);
    if (!request) {
        throw InputError("the request is nested too deeply");
    }
    if (!request->is_object()) {
        throw InputError(
            R"(a request is one line of JSON, such as {{"command": "show", "what": "ports"}})");
    }
    return *request;
}

std::string text_at(const Json& request, const char* key) {
    if (!request.contains(key) || !request[key].is_string()) {
        throw InputError("the request needs a string \"{}\"", key);
    }
    return request[key];
}

void show(Daemon& daemon, const Json& request, const Answer& answer) {
    static constexpr auto topics =
        std::to_array<std::string_view>({"ports", "queues", "drops", "neighbours", "clocks",
                                         "multicast", "routes", "hops", "streams"});
    static constexpr std::array lists{views::ports,      views::queues, views::drops,
                                      views::neighbours, views::clocks, views::multicast};
    const std::size_t topic = parse_choice(text_at(request, "what"), topics);
    const std::string_view what = topics.at(topic);
    Router* router = daemon.router();
    Json result{{what, Json::array()}};
    if (what == "hops") {
        result[what] = views::hops(daemon.hops());
    } else if (what == "streams") {
        result = views::streams(daemon, request.value("after", std::size_t{0}));
    } else if (router != nullptr && what == "routes") {
        const bool goes_on = request.contains("after");
        const auto after = goes_on ? Prefix::parse(text_at(request, "after")) : std::nullopt;
        if (goes_on && !after) {
            throw InputError("\"after\" is not a prefix");
        }
        const Json page = result[what] = views::routes(*router, after);
        if (page.size() == views::routes_per_page) {
            result["next"] = page.back()["to"];
        }
    } else if (router != nullptr) {
        result[what] = lists.at(topic)(*router);
    }
    if (router != nullptr && what == "ports") {
        const Dataplane::Buffers buffers = router->dataplane().buffers();
        result["clock_synchronised"] = clock_is_synchronised();
        result["detour"] = router->detour();
        result["buffers"] = {{"total", buffers.total}, {"in_use", buffers.in_use}};
    }
    result["warnings"] = router != nullptr ? router->warnings() : std::vector<std::string>();
    answer(result);
}

void hops(Daemon& daemon, const Json& request, const Answer& answer) {
    const auto host = IpAddress::parse(text_at(request, "host"));
    if (!host) {
        throw InputError("\"host\" is not an IP address");
    }
    require_probeable(*host);
    const auto give = [answer,
                       fallback = daemon.hops().settings().default_count](const HopCount& count) {
        answer({{"hops", count.routers.value_or(fallback)},
                {"method", count.routers ? name_of(count.method) : "default"},
                {"failure", count.failure.empty() ? Json() : Json(count.failure)}});
    };
    if (request.value("wait", true)) {
        daemon.hops().when_known(*host, give);
    } else {
        give(daemon.hops().use(*host).count.value_or(HopCount()));
    }
}

void reserve(Daemon& daemon, const Json& request, const Answer& answer) {
    const auto [key, spec, interface] = streams::Request::from_json(request);
    const auto link = static_cast<int>(interface.empty() ? 0 : index_of_interface(interface));
    answer(streams::json_of(daemon.streams().reserve(key, spec, link)));
}

void release(Daemon& daemon, const Json& request, const Answer& answer) {
    answer({{"released", daemon.streams().release(streams::Request::key_in(request))}});
}

void set(Daemon& daemon, const Json& request, const Answer& answer) {
    daemon.set(text_at(request, "port"), request.at("settings"));
    answer({{"ok", true}});
}

void reload(Daemon& daemon, const Json& /*request*/, const Answer& answer) {
    daemon.reload();
    answer({{"ok", true}});
}

Router& router_of(Daemon& daemon) {
    if (daemon.router() == nullptr) {
        throw InputError("this hoplaxd has no ports");
    }
    return *daemon.router();
}

void capture(Daemon& daemon, const Json& request, const Answer& answer) {
    Router& router = router_of(daemon);
    const std::string direction = request.value("direction", "both");
    parse_choice(direction, std::to_array<std::string_view>({"in", "out", "both"}));
    const Interface& interface = router.port_set().named(text_at(request, "port"));
    const Capture::Wanted wanted{direction != "out", direction != "in",
                                 request.value("drops", false),
                                 std::min(request.value("snap_length", BufferKind::af_packet_frame),
                                          BufferKind::af_packet_frame),
                                 interface.vlan};
    const PortIndex port = interface.port;
    answer(
        {{"capture", router.captures().start(port, Filter(request.value("filter", "")), wanted)}});
}

void read_capture(Daemon& daemon, const Json& request, const Answer& answer) {
    answer(router_of(daemon).captures().read(request.at("capture"), request.value("stop", false)));
}

void handle(Daemon& daemon, std::string_view line, const Server::Reply& reply) {
    static constexpr auto commands = std::to_array<std::string_view>(
        {"show", "hops", "set", "reload", "capture", "read_capture", "reserve", "release"});
    static constexpr std::array handlers{show,    hops,         set,     reload,
                                         capture, read_capture, reserve, release};
    const Answer answer = [reply](const Json& json) { reply(json_text(json) + '\n'); };
    try {
        const Json request = parse_request(line);
        handlers.at(parse_choice(text_at(request, "command"), commands))(daemon, request, answer);
    } catch (const InputError& error) {
        answer(refusal(error.what(), true));
    } catch (const Json::exception& error) {
        answer(refusal(
            fmt::format("a key of the request is missing, or of the wrong type: {}", error.what()),
            true));
    } catch (const std::exception& error) {
        answer(refusal(error.what(), false));
    }
}

}  // namespace

Server::Protocol control_protocol(Daemon& daemon) {
    return {
        .delimiter = "\n",
        .handle = [&daemon](std::string_view line,
                            const Server::Reply& reply) { handle(daemon, line, reply); },
        .refusal = json_text(refusal(
                       fmt::format("a request has at most {} bytes", Server::max_request), true)) +
                   '\n'};
}

}  // namespace hoplax
