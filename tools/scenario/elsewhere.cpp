#include "tools/scenario/elsewhere.hpp"

#include "control/config/keys.hpp"
#include "text/toml.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/tables.hpp"

namespace hoplax {
namespace {

using Files = std::map<std::string, std::string>;

/// With only the keys that are not at their defaults, since a file's size is limited.
Node written_links(const Scenario& scenario) {
    const auto keys_of = [](const Scenario::Link& link) {
        const Node least = min_rate_key().write(link.queue);
        return scenario_keys::port().write(link).with_defaults(&least);
    };
    const Node usual = keys_of({});
    Node list{Node::Kind::array, "link"};
    for (const Scenario::Link& link : scenario.links) {
        Node& table = list.children.emplace_back(keys_of(link));
        if (link.parent) {
            set_text(table, "parent", scenario.name_of(scenario.links[*link.parent]));
        } else {
            std::erase_if(table.children, [&](const Node& key) {
                return std::ranges::count(usual.children, key) != 0;
            });
        }
        set_text(table, "from", scenario.nodes[link.from]);
        set_text(table, "to", scenario.nodes[link.to]);
        set_text(table, "delay", duration_text(link.delay));
    }
    return list;
}

bool is_drawn(const Node& table) {
    return std::ranges::any_of(table.children, [](const Node& key) {
        return key.key == "demands" ? !key.is_none()
                                    : (key.key == "from" || key.key == "to") && key.text == "*";
    });
}

void write_ends(const Scenario& scenario, const Scenario::Flow& flow, Node& table) {
    set_text(table, "name", flow.name);
    set_text(table, "from", scenario.nodes[flow.source()]);
    set_text(table, "to", scenario.nodes[flow.paths.front().back()]);
    set_text(table, "count", std::to_string(flow.count));
    set_text(table, "random_phase", flow.traffic.model.has_random_phase ? "true" : "false");
    erase_keys(table, {"demands"});
}

void write_trace(const Trace& trace, const std::string& name, Node& table, Files& files) {
    const auto [file, is_new] = files.emplace(name, "time_ns,size\n");
    for (std::size_t i = 0; is_new && i < trace.times.size(); ++i) {
        file->second += fmt::format("{},{}\n", trace.times[i].count(), trace.sizes[i]);
    }
    Node source = table.at("source");
    erase_keys(source, TraceFile::keys());
    set_text(source, "trace", name);
    set_text(source, "max_gap", "24h");
    table.set(std::move(source));
}

}  // namespace

Files files_for_elsewhere(const Scenario& scenario) {
    Files files;
    std::map<const Trace*, std::size_t> traces;
    Node file = *scenario.file;
    const std::vector<const Node*> entries = file.items("flow");
    Node flows{Node::Kind::array, "flow"};
    for (const Scenario::Flow& flow : scenario.flows) {
        Node& table = flows.children.emplace_back(
            entries[flow.entry]->with_defaults(file.find("flow_defaults")));
        if (is_drawn(table) && !flow.is_to_group) {
            write_ends(scenario, flow, table);
        }
        if (const Trace* trace = flow.traffic.trace.get()) {
            const std::size_t number = traces.emplace(trace, traces.size()).first->second;
            write_trace(*trace, fmt::format("{}.csv", number), table, files);
        }
    }
    file.set(std::move(flows));
    erase_keys(file, {"flow_defaults"});
    if (file.find("topology") != nullptr) {
        erase_keys(file, {"topology", "link_defaults", "rates", "load"});
        file.set(written_links(scenario));
    }
    for (const std::string& line : toml_lines(file)) {
        files["scenario.toml"] += line + '\n';
    }
    return files;
}

}  // namespace hoplax
