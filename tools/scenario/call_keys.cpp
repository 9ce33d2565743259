#include "tools/scenario/call_keys.hpp"

#include "tools/traffic/stream_request.hpp"

namespace hoplax {

using namespace std::chrono_literals;

std::optional<Scenario::Calls> read_calls(const Node& table, const Scenario::Flow& flow) {
    const Node* calls = table.find("calls");
    if (calls == nullptr || (calls->kind == Node::Kind::value && calls->is_none())) {
        return std::nullopt;
    }
    if (calls->kind != Node::Kind::table) {
        calls->fail(R"(write {{ per_second = 2, holding = "30s" }})");
    }
    calls->allow({"per_second", "holding"});
    if (flow.count != 1 || flow.is_to_group) {
        calls->fail("{}", flow.is_to_group ? "calls go to one receiver, and not to a tree"
                                           : "they take the place of `count`, so leave that out");
    }
    return Scenario::Calls{calls->at("per_second").as_number(1e-6, 1e6),
                           calls->at("holding").as_duration(1ms, 24h)};
}

std::optional<streams::Spec> read_stream(const Node& table, const Scenario::Flow& flow) {
    StreamRequest request;
    if (const Node* least = table.find("least_rate"); least != nullptr && !least->is_none()) {
        request.least = least->as(Portion::parse);
        if (table.find("reserve") == nullptr) {
            least->fail("it goes with `reserve`");
        }
    }
    const Node* reserve = table.find("reserve");
    if (reserve == nullptr || !reserve->as_bool()) {
        return std::nullopt;
    }
    if (flow.is_to_group) {
        reserve->fail("a scenario's streams go to one receiver; `send --reserve` takes a group");
    }
    const Marking& marking = flow.marking;
    if (!marking.with_option || !marking.follows_path || marking.layers > 1) {
        reserve->fail(
            "the first router gives all of a stream's packets one option, so leave out `{}`",
            !marking.with_option ? "option" : (marking.layers > 1 ? "layers" : "hops"));
    }
    return reserve->as(
        [&](const std::string&) { return request.spec_for(flow.traffic, flow.family, marking); });
}

}  // namespace hoplax
