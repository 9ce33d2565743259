#include "control/api/requests.hpp"

#include "control/api/circuit_views.hpp"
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

/// A request that its sender has no right to make.
struct Denied : Failure {
    using Failure::Failure;
};

/// A request, with who has made it and where its answer goes.
struct Asked {
    Json request;
    uid_t user;
    /// It is a member of `reserve_group`, and no more.
    bool is_limited;
    Answer answer;
};

Json refusal(std::string_view message, bool bad_request) {
    return {{"error", message}, {"bad_request", bad_request}};
}

/// Answers with what `work` throws.
void refuse_on_error(const Answer& answer, const std::function<void()>& work) {
    try {
        work();
    } catch (const Denied& error) {
        Json denial = refusal(error.what(), false);
        denial["denied"] = true;
        answer(denial);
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

/// The first page waits for a dump, so that the list has all that Linux did before it was asked
/// for.
void show_routes(Router& router, const Asked& asked) {
    const bool goes_on = asked.request.contains("after");
    const auto after = goes_on ? Prefix::parse(text_at(asked.request, "after")) : std::nullopt;
    if (goes_on && !after) {
        throw InputError("\"after\" is not a prefix");
    }
    const auto give_page = [&router, after, answer = asked.answer] {
        Json page = views::routes(router, after);
        page["warnings"] = router.warnings();
        answer(page);
    };
    goes_on ? give_page() : router.when_routes_are_read(give_page);
}

void show(Daemon& daemon, const Asked& asked) {
    const Json& request = asked.request;
    static constexpr auto topics = std::to_array<std::string_view>(
        {"ports", "queues", "drops", "neighbours", "clocks", "multicast", "rules", "routes", "hops",
         "streams", "circuits"});
    static constexpr std::array lists{views::ports,      views::queues, views::drops,
                                      views::neighbours, views::clocks, views::multicast,
                                      views::rules};
    const std::size_t topic = parse_choice(text_at(request, "what"), topics);
    const std::string_view what = topics.at(topic);
    Router* router = daemon.router();
    Json result{{what, Json::array()}};
    if (what == "hops") {
        result[what] = views::hops(daemon.hops());
    } else if (what == "streams") {
        result = views::streams(daemon, request.value("after", std::size_t{0}));
    } else if (router != nullptr && what == "routes") {
        show_routes(*router, asked);
        return;
    } else if (router != nullptr && what == "circuits") {
        result = views::circuits(
            daemon, request.value("after", std::size_t{0}),
            request.contains("name") ? std::optional(text_at(request, "name")) : std::nullopt);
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
    asked.answer(result);
}

void hops(Daemon& daemon, const Asked& asked) {
    const auto host = IpAddress::parse(text_at(asked.request, "host"));
    if (!host) {
        throw InputError("\"host\" is not an IP address");
    }
    require_probeable(*host);
    const auto give = [answer = asked.answer, fallback = daemon.hops().settings().default_count](
                          const FoundPath& path) { answer(views::path(path, fallback)); };
    if (asked.request.value("wait", true)) {
        daemon.hops().when_known(*host, asked.user, give);
    } else {
        give(daemon.hops().use(*host, asked.user));
    }
}

/// The user to whose own sockets the request is limited, if it is.
std::optional<uid_t> limit_on(Daemon& daemon, const Asked& asked, const StreamKey& key) {
    if (!asked.is_limited) {
        return std::nullopt;
    }
    if (daemon.streams().is_of_another_user(key, asked.user)) {
        throw Denied("the socket at {} is another user's, and reserve_group is only for one's own",
                     Endpoint{key.source, key.source_port}.text());
    }
    return asked.user;
}

void reserve(Daemon& daemon, const Asked& asked) {
    const auto [key, spec, interface] = streams::Request::from_json(asked.request);
    const auto link = static_cast<int>(interface.empty() ? 0 : index_of_interface(interface));
    asked.answer(
        streams::json_of(daemon.streams().reserve(key, spec, link, limit_on(daemon, asked, key))));
}

void release(Daemon& daemon, const Asked& asked) {
    const StreamKey key = streams::Request::key_in(asked.request);
    limit_on(daemon, asked, key);
    asked.answer({{"released", daemon.streams().release(key)}});
}

void set(Daemon& daemon, const Asked& asked) {
    const Json& request = asked.request;
    const bool removes = request.value("remove", false);
    const Json settings =
        removes ? request.value("settings", Json::array()) : request.at("settings");
    const Edit::Outcome outcome = daemon.set({text_at(request, "port"), settings, removes});
    asked.answer(
        {{"ok", true}, {"outcome", Edit::outcome_names.at(static_cast<std::size_t>(outcome))}});
}

void reload(Daemon& daemon, const Asked& asked) {
    daemon.reload();
    asked.answer({{"ok", true}});
}

Router& router_of(Daemon& daemon) {
    if (daemon.router() == nullptr) {
        throw InputError("this hoplaxd has no ports");
    }
    return *daemon.router();
}

void capture(Daemon& daemon, const Asked& asked) {
    const Json& request = asked.request;
    Router& router = router_of(daemon);
    const std::string direction = request.value("direction", "both");
    parse_choice(direction, std::to_array<std::string_view>({"in", "out", "both"}));
    const Interface& interface = router.port_set().named(text_at(request, "port"));
    const Capture::Wanted wanted{direction != "out", direction != "in",
                                 request.value("drops", false),
                                 std::min(request.value("snap_length", BufferKind::af_packet_frame),
                                          BufferKind::af_packet_frame),
                                 interface.vlan};
    Captures& captures = router.captures();
    captures.compile(request.value("filter", ""),
                     [&captures, port = interface.port, wanted,
                      answer = asked.answer](std::future<Filter> filter) {
                         refuse_on_error(answer, [&] {
                             answer({{"capture", captures.start(port, filter.get(), wanted)}});
                         });
                     });
}

void read_capture(Daemon& daemon, const Asked& asked) {
    asked.answer(router_of(daemon).captures().read(asked.request.at("capture"),
                                                   asked.request.value("stop", false)));
}

void rank_circuits(Daemon& daemon, const Asked& asked) {
    constexpr std::size_t most = 1000;
    asked.answer(
        views::worst_circuits(router_of(daemon), asked.request.value("since", std::uint64_t{0}),
                              std::min(asked.request.value("count", std::size_t{10}), most)));
}

void handle(Daemon& daemon, const Server::Request& given, const Answer& answer) {
    static constexpr auto commands =
        std::to_array<std::string_view>({"show", "hops", "set", "reload", "capture", "read_capture",
                                         "reserve", "release", "rank_circuits"});
    static constexpr std::array handlers{show,         hops,    set,     reload,       capture,
                                         read_capture, reserve, release, rank_circuits};
    const Access::Rights rights = daemon.access().rights_of(given.peer);
    if (rights == Access::Rights::none || !given.peer.user) {
        throw Denied("hoplaxd is only for root, its socket_group and its reserve_group");
    }
    const Asked asked{parse_request(given.text), *given.peer.user, rights != Access::Rights::all,
                      answer};
    const std::size_t command = parse_choice(text_at(asked.request, "command"), commands);
    const auto handler = handlers.at(command);
    if (asked.is_limited && handler != reserve && handler != release && handler != hops) {
        throw Denied(
            "a member of reserve_group may only reserve, release and ask for hops; `{}` is for "
            "root and socket_group",
            commands.at(command));
    }
    handler(daemon, asked);
}

}  // namespace

Server::Protocol control_protocol(Daemon& daemon) {
    return {
        .delimiter = "\n",
        .handle =
            [&daemon](const Server::Request& request, const Server::Reply& reply) {
                const Answer answer = [reply](const Json& json) { reply(json_text(json) + '\n'); };
                refuse_on_error(answer, [&] { handle(daemon, request, answer); });
            },
        .refusal = json_text(refusal(
                       fmt::format("a request has at most {} bytes", Server::max_request), true)) +
                   '\n'};
}

}  // namespace hoplax
