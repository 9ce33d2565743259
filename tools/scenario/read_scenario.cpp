#include "control/config/keys.hpp"
#include "control/config/values.hpp"
#include "tools/report/e_model.hpp"
#include "tools/scenario/call_keys.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/links.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/scenario/slack_keys.hpp"
#include "tools/scenario/traffic_keys.hpp"
#include "tools/source/random.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

class ScenarioReader {
public:
    ScenarioReader(std::string folder, Notes& notes, LoadedTraces& traces, std::size_t most_flows)
        : traffic_(std::move(folder), notes, traces), notes_(notes), most_flows_(most_flows) {}

    Scenario read(const Node& file) {
        file.allow(scenario_keys::top);
        scenario_.file = std::make_shared<Node>(file);
        file.read("duration", scenario_.duration, 1ms, 24h * 30);
        file.read("warmup", scenario_.warmup, 0s, 24h * 30);
        if (scenario_.warmup >= scenario_.duration) {
            file.at("warmup").fail("it is part of the duration ({}), so it must be shorter",
                                   duration_text(scenario_.duration));
        }
        file.read("seed", scenario_.seed, 0, std::numeric_limits<std::int64_t>::max());
        std::vector<Node> links;
        for (const Node* link : file.items("link")) {
            add_link(links.emplace_back(link->with_defaults(file.find("link_defaults"))));
        }
        complete_links(scenario_, links);
        set_clocks(file);
        for (const Node* flow : file.items("flow")) {
            add_flow(flow->with_defaults(file.find("flow_defaults")));
        }
        for (const Node* transfer : file.items("tcp")) {
            add_transfer(*transfer);
        }
        if (scenario_.flows.empty()) {
            file.fail("the scenario has no flow; docs/scenarios.md shows how to write one");
        }
        if (has_unpaid_delay(scenario_)) {
            notes_.emplace_back(
                "a link has a delay, and with no path_delay or link_delay budgets do not pay for "
                "it");
        }
        if (const Node* load = file.find("load")) {
            set_load(*load);
        }
        return std::move(scenario_);
    }

private:
    static std::string name_in(const Node& node) {
        const auto is_control = [](unsigned char c) { return c < ' '; };
        if (node.as_text().empty() || node.text.size() > 64 ||
            std::ranges::any_of(node.text, is_control)) {
            node.fail("a name has 1 to 64 printable characters");
        }
        return node.text;
    }

    std::size_t node_named(const Node& name, bool may_be_new) {
        std::vector<std::string>& nodes = scenario_.nodes;
        const std::size_t place = places_.try_emplace(name_in(name), nodes.size()).first->second;
        if (place == nodes.size() && !may_be_new) {
            name.fail("no link has the node \"{}\"; {}", name.text,
                      suggestion(name.text, Node::Keys(nodes.begin(), nodes.end())));
        }
        if (place == Scenario::max_nodes) {
            name.fail("a scenario has at most {} nodes", Scenario::max_nodes);
        }
        if (place == nodes.size()) {
            nodes.push_back(name.text);
        }
        return place;
    }

    void add_link(const Node& table) {
        table.allow(scenario_keys::link());
        const Scenario::Link link{node_named(table.at("from"), true),
                                  node_named(table.at("to"), true)};
        if (link.from == link.to ||
            scenario_.link_between(link.from, link.to) != scenario_.links.size()) {
            table.fail("{}", link.from == link.to ? "a link joins two different nodes"
                                                  : "this link is given twice");
        }
        if (scenario_.links.size() == 5 * Scenario::max_nodes) {
            table.fail("a scenario has at most {} links", scenario_.links.size());
        }
        scenario_.links.push_back(link);
    }

    void set_clocks(const Node& file) {
        ClockError spread;
        for (const Key<ClockError>& key : clock_keys()) {
            if (const Node* most = file.find(fmt::format("{}_spread", key.name))) {
                key.read(*most, spread);
            }
        }
        Random random(scenario_.seed, Scenario::max_flows + 1);
        const auto either_way = [&](double most) { return (2 * random.uniform() - 1) * most; };
        for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
            scenario_.clocks.push_back({from_seconds(either_way(in_seconds(spread.offset))),
                                        either_way(spread.drift_ppm)});
        }
        for (const Node* table : file.items("node")) {
            ClockError own;
            clock_keys().read(*table, own, {"name"});
            scenario_.clocks[node_named(table->at("name"), false)] = own;
        }
    }

    std::vector<std::size_t> path_of(const Node& table) {
        if (table.items("path").empty()) {
            auto path = scenario_.shortest_path(node_named(table.at("from"), false),
                                                node_named(table.at("to"), false));
            if (path.size() < 2) {
                table.fail("there is no path of links from {} to {}", table.at("from").text,
                           table.at("to").text);
            }
            return path;
        }
        std::vector<std::size_t> path;
        for (const Node* step : table.items("path")) {
            const std::size_t node = node_named(*step, false);
            if (std::ranges::count(path, node) != 0) {
                step->fail("it comes to {} twice", step->text);
            }
            if (!path.empty() &&
                scenario_.link_between(path.back(), node) == scenario_.links.size()) {
                step->fail("there is no link from {} to {}", scenario_.nodes[path.back()],
                           step->text);
            }
            path.push_back(node);
        }
        const auto differs = [&](std::string_view key, std::size_t node) {
            return table.find(key) != nullptr && node_named(table.at(key), false) != node;
        };
        if (path.size() < 2 || differs("from", path.front()) || differs("to", path.back())) {
            table.at("path").fail("it must lead over at least one link, from `from` to `to`");
        }
        return path;
    }

    std::vector<Scenario::Path> tree_of(const Node& table) {
        constexpr std::size_t most_receivers = 64;
        const std::size_t source = node_named(table.at("from"), false);
        std::vector<Scenario::Path> paths;
        for (const Node* receiver : table.items("to")) {
            // The shortest paths to the source form a tree, and those from it need not.
            Scenario::Path path = scenario_.shortest_path(node_named(*receiver, false), source);
            std::ranges::reverse(path);
            if (path.size() == 1) {
                receiver->fail("{} is where the tree starts", receiver->text);
            }
            if (path.empty()) {
                receiver->fail("there is no path of links from {} to {}", table.at("from").text,
                               receiver->text);
            }
            if (std::ranges::count(paths, path) != 0) {
                receiver->fail("{} is given twice", receiver->text);
            }
            paths.push_back(std::move(path));
        }
        if (paths.empty() || paths.size() > most_receivers || !table.items("path").empty()) {
            table.at("to").fail("a tree has 1 to {} receivers, and no `path`", most_receivers);
        }
        return paths;
    }

    void add_flow(const Node& table) {
        table.allow(scenario_keys::flow());
        Scenario::Flow flow;
        flow.is_to_group = table.find("to") != nullptr && table.at("to").kind == Node::Kind::array;
        flow.paths = flow.is_to_group ? tree_of(table) : std::vector(1, path_of(table));
        flow.family = table.find("ipv6") != nullptr && table.at("ipv6").as_bool() ? Family::ipv6
                                                                                  : Family::ipv4;
        flow.name =
            table.find("name") != nullptr
                ? name_in(table.at("name"))
                : fmt::format(
                      "{:.30}>{:.30}", scenario_.nodes[flow.source()],
                      flow.is_to_group ? "group" : scenario_.nodes[flow.paths.front().back()]);
        table.read("count", flow.count, 1, most_flows_);
        flow.calls = read_calls(table, flow);
        members_ += static_cast<std::size_t>(std::ceil(flow.offered())) * flow.paths.size();
        if (members_ > most_flows_) {
            table.fail("a scenario has at most {} flows, with a tree's counted for each receiver",
                       most_flows_);
        }
        flow.marking =
            read_marking(table, std::ranges::max(flow.paths, {}, &Scenario::Path::size).size());
        flow.marking.follows_path &= !flow.is_to_group;
        read_slack(table, flow);
        if (const Node* dscp = table.find("dscp")) {
            flow.dscp = dscp->as(parse_dscp);
        }
        flow.traffic = traffic_.read(table, flow.headers());
        flow.codec = flow.traffic.model.codec;
        if (const Node* codec = table.find("codec")) {
            flow.codec = codec->is_none() ? "" : codec->as(e_model::Codec::parse_name);
        }
        flow.stream = read_stream(table, flow);
        scenario_.flows.push_back(std::move(flow));
    }

    void add_transfer(const Node& table) {
        constexpr std::size_t most_connections = 256;
        table.allow({"from", "to", "count", "congestion"});
        Scenario::Transfer& transfer =
            scenario_.transfers.emplace_back(Scenario::Transfer{path_of(table)});
        table.read("count", transfer.count, 1, most_connections);
        table.read("congestion", transfer.congestion);
        connections_ += transfer.count;
        if (connections_ > most_connections) {
            table.fail("a scenario has at most {} TCP connections", most_connections);
        }
    }

    void set_load(const Node& load) {
        const double wanted = load.as_number(0.01, 10);
        if (std::ranges::max(scenario_.loads()) == 0) {
            load.fail("no flow crosses a link with a rate");
        }
        scenario_.set_load(wanted);
    }

    TrafficReader traffic_;
    Notes& notes_;
    std::size_t most_flows_;
    Scenario scenario_;
    /// Of the nodes, by their names.
    std::map<std::string, std::size_t> places_;
    std::size_t members_ = 0;
    std::size_t connections_ = 0;
};

}  // namespace

Scenario read_scenario(const Node& file, const std::string& folder, Notes& notes,
                       LoadedTraces* traces, std::size_t most_flows) {
    LoadedTraces own;
    return ScenarioReader(folder, notes, traces != nullptr ? *traces : own, most_flows).read(file);
}

}  // namespace hoplax
