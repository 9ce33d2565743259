#include "tools/scenario/flows.hpp"

#include "control/config/values.hpp"
#include "tools/report/e_model.hpp"
#include "tools/scenario/call_keys.hpp"
#include "tools/scenario/flow_paths.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/pairs.hpp"
#include "tools/scenario/slack_keys.hpp"

namespace hoplax {
namespace {

class FlowReader {
public:
    FlowReader(Draft& draft, TrafficReader& traffic, std::size_t most_flows)
        : draft_(draft),
          traffic_(traffic),
          most_flows_(most_flows),
          routes_(draft.scenario),
          pairs_(draft) {}

    /// `entry` is the table's place among the flows'.
    void add_flows(const Node& table, std::size_t entry) {
        table.allow(scenario_keys::flow());
        Scenario::Flow flow;
        flow.entry = entry;
        table.read("count", flow.count, 1, most_flows_);
        if (pairs_.is_drawn(table)) {
            add_drawn(table, flow);
            return;
        }
        flow.is_to_group = table.find("to") != nullptr && table.at("to").kind == Node::Kind::array;
        flow.paths = flow.is_to_group ? read_tree(table, draft_, routes_)
                                      : std::vector(1, read_path(table, draft_, routes_));
        const std::vector<std::string>& nodes = draft_.scenario.nodes;
        flow.name = name_of(table, nodes[flow.source()],
                            flow.is_to_group ? "group" : nodes[flow.paths.front().back()]);
        read_keys(table, flow);
        add(table, std::move(flow));
    }

    void add_transfer(const Node& table) {
        constexpr std::size_t most_connections = 256;
        table.allow({"from", "to", "count", "congestion"});
        Scenario::Transfer& transfer = draft_.scenario.transfers.emplace_back(
            Scenario::Transfer{read_path(table, draft_, routes_)});
        table.read("count", transfer.count, 1, most_connections);
        table.read("congestion", transfer.congestion);
        connections_ += transfer.count;
        if (connections_ > most_connections) {
            table.fail("a scenario has at most {} TCP connections", most_connections);
        }
    }

private:
    static std::string name_of(const Node& table, std::string_view from, std::string_view to) {
        const Node* name = table.find("name");
        return name != nullptr ? Draft::name_in(*name) : fmt::format("{:.30}>{:.30}", from, to);
    }

    /// Each pair has a flow of its own, so that flows that are neighbours in the list, and so in
    /// the offsets of a trace, do not share a path.
    void add_drawn(const Node& table, Scenario::Flow& flow) {
        const auto end = [&](std::string_view key) {
            return table.find(key) != nullptr ? table.at(key).text : "*";
        };
        flow.name = name_of(table, end("from"), end("to"));
        for (bool is_first = true; const auto& [from, to] :
                                   pairs_.draw(table, flow.entry, std::exchange(flow.count, 1))) {
            flow.paths = {routes_.path(from, to)};
            std::exchange(is_first, false) ? read_keys(table, flow) : read_option(table, flow);
            add(table, flow);
        }
    }

    /// Its hop count depends on the path.
    static void read_option(const Node& table, Scenario::Flow& flow) {
        flow.marking =
            read_marking(table, std::ranges::max(flow.paths, {}, &Scenario::Path::size).size());
        flow.marking.follows_path &= !flow.is_to_group;
        read_slack(table, flow);
    }

    void read_keys(const Node& table, Scenario::Flow& flow) {
        flow.family = table.find("ipv6") != nullptr && table.at("ipv6").as_bool() ? Family::ipv6
                                                                                  : Family::ipv4;
        flow.calls = read_calls(table, flow);
        read_option(table, flow);
        if (const Node* dscp = table.find("dscp")) {
            flow.dscp = dscp->as(parse_dscp);
        }
        flow.traffic = traffic_.read(table, flow.headers());
        flow.traffic.model.has_random_phase |= pairs_.is_drawn(table);
        table.read("random_phase", flow.traffic.model.has_random_phase);
        flow.codec = flow.traffic.model.codec;
        if (const Node* codec = table.find("codec")) {
            flow.codec = codec->is_none() ? "" : codec->as(e_model::Codec::parse_name);
        }
        flow.stream = read_stream(table, flow);
    }

    void add(const Node& table, Scenario::Flow flow) {
        members_ += static_cast<std::size_t>(std::ceil(flow.offered())) * flow.paths.size();
        if (members_ > most_flows_) {
            table.fail("a scenario has at most {} flows, with a tree's counted for each receiver",
                       most_flows_);
        }
        draft_.scenario.flows.push_back(std::move(flow));
    }

    Draft& draft_;
    TrafficReader& traffic_;
    std::size_t most_flows_;
    Routes routes_;
    PairDrawer pairs_;
    std::size_t members_ = 0;
    std::size_t connections_ = 0;
};

}  // namespace

void read_traffic(const Node& file, Draft& draft, TrafficReader& traffic, std::size_t most_flows) {
    FlowReader reader(draft, traffic, most_flows);
    for (std::size_t entry = 0; const Node* flow : file.items("flow")) {
        reader.add_flows(flow->with_defaults(file.find("flow_defaults")), entry++);
    }
    for (const Node* transfer : file.items("tcp")) {
        reader.add_transfer(*transfer);
    }
    if (draft.scenario.flows.empty()) {
        file.fail("the scenario has no flow; docs/scenarios.md shows how to write one");
    }
}

}  // namespace hoplax
