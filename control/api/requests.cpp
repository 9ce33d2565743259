#include "control/api/requests.hpp"

#include "control/api/json.hpp"
#include "control/api/views.hpp"
#include "control/daemon.hpp"

namespace hoplax {
namespace {

std::string error_line(std::string_view message, bool bad_request) {
    return json_text({{"error", message}, {"bad_request", bad_request}}) + '\n';
}

Json parse_request(std::string_view line) {
    const auto shallow = [](int depth, Json::parse_event_t, Json&) {
        if (depth > 8) {
            throw InputError("the request is nested too deeply");
        }
        return true;
    };
    Json request = Json::parse(line, shallow, false);
    if (!request.is_object()) {
        throw InputError(
            R"(a request is one line of JSON, such as {{"command": "show", "what": "ports"}})");
    }
    return request;
}

std::string text_at(const Json& request, const char* key) {
    if (!request.contains(key) || !request[key].is_string()) {
        throw InputError("the request needs a string \"{}\"", key);
    }
    return request[key];
}

Json show_routes(Router& router, const Json& request) {
    std::optional<Prefix> after;
    if (request.contains("after") && !(after = Prefix::parse(text_at(request, "after")))) {
        throw InputError("\"after\" is not a prefix");
    }
    Json answer{{"routes", views::routes(router, after)}};
    if (answer["routes"].size() == views::routes_per_page) {
        answer["next"] = Json(answer["routes"].back()["to"]);
    }
    return answer;
}

Json show(Daemon& daemon, const Json& request) {
    static constexpr auto topics =
        std::to_array<std::string_view>({"ports", "queues", "drops", "neighbours", "routes"});
    static constexpr std::array lists{views::ports, views::queues, views::drops, views::neighbours};
    const std::string what = text_at(request, "what");
    const std::size_t topic = parse_choice(what, topics);
    Router* router = daemon.router();
    if (router == nullptr) {
        return {{what, Json::array()}};
    }
    return what == "routes" ? show_routes(*router, request)
                            : Json{{what, lists.at(topic)(*router)}};
}

void handle(Daemon& daemon, std::string_view line, const Server::Reply& reply) {
    try {
        const Json request = parse_request(line);
        parse_choice(text_at(request, "command"), std::to_array<std::string_view>({"show"}));
        reply(json_text(show(daemon, request)) + '\n');
    } catch (const InputError& error) {
        reply(error_line(error.what(), true));
    } catch (const std::exception& error) {
        reply(error_line(error.what(), false));
    }
}

}  // namespace

Server::Protocol control_protocol(Daemon& daemon) {
    return {.delimiter = "\n",
            .handle = [&daemon](std::string_view line,
                                const Server::Reply& reply) { handle(daemon, line, reply); },
            .refusal = error_line(
                fmt::format("a request has at most {} bytes", Server::max_request), true)};
}

}  // namespace hoplax
