#include "tools/scenario/edit.hpp"

#include <algorithm>
#include <filesystem>

#include "text/toml.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/symmetric.hpp"
#include "tools/scenario/tables.hpp"

namespace hoplax {
namespace {

using Path = std::span<const std::string>;

bool is_among(const Node::Keys& keys, std::string_view key) {
    return std::ranges::count(keys, key) != 0;
}

/// A key that flows have too is set on them instead.
Node::Keys keys_for_all_links() {
    Node::Keys keys = scenario_keys::link();
    std::erase_if(keys, [](std::string_view key) { return is_among(scenario_keys::flow(), key); });
    return keys;
}

void set_at(Node& table, Path path, Node value) {
    if (path.size() > 1) {
        const Node* known = table.find(path.front());
        Node inner = known != nullptr && known->kind == Node::Kind::table
                         ? *known
                         : Node{Node::Kind::table, {}, value.where, {}, {}};
        set_at(inner, path.subspan(1), std::move(value));
        value = std::move(inner);
    }
    value.key = path.front();
    table.set(std::move(value));
}

/// Gives each link or flow (as `kind` says) its defaults, and then calls `change` on it.
template <class Change>
void change_each(Node& file, const std::string& kind, Change change) {
    Node list{Node::Kind::array, kind, file.where, {}, {}};
    for (const Node* item : file.items(kind)) {
        change(list.children.emplace_back(item->with_defaults(file.find(kind + "_defaults"))));
    }
    file.set(std::move(list));
}

std::string label_of(const Node& item, std::string_view from = "from", std::string_view to = "to") {
    const auto text = [&](std::string_view key) {
        return item.find(key) != nullptr ? item.at(key).text : "";
    };
    return item.key == "link" && item.find("name") == nullptr ? text(from) + '-' + text(to)
                                                              : text("name");
}

void set_in_named(Node& file, Path path, const Node& setting) {
    std::vector<std::string> labels;
    change_each(file, path[0], [&](Node& item) {
        if (labels.emplace_back(label_of(item)) == path[1]) {
            set_at(item, path.subspan(2), setting);
        }
    });
    if (std::ranges::count(labels, path[1]) == 0) {
        setting.fail("there is no {} \"{}\"; {}", path[0], path[1],
                     suggestion(path[1], Node::Keys(labels.begin(), labels.end())));
    }
}

/// If it has no links either, a later setting may still name one.
bool takes_topology(const Node& file) {
    return !is_symmetric(file) &&
           (file.find("topology") != nullptr || file.find("link") == nullptr);
}

/// The topology's links have no tables yet, so this changes or adds the `link` that is for them:
/// the one with this label, or for all of them "*-*".
void set_beside_topology(Node& file, const std::string& label, Path path, const Node& setting) {
    const auto text = [&](const char* key, const std::string& value) {
        return Node{Node::Kind::value, key, setting.where, value, {}};
    };
    const bool is_for_all = label == "*-*";
    Node list{Node::Kind::array, "link", file.where, {}, {}};
    bool is_there = false;
    for (const Node* item : file.items("link")) {
        Node& link = list.children.emplace_back(*item);
        const bool is_it = label_of(link) == label;
        if (is_it || is_for_all) {
            set_at(link, path, setting);
        }
        is_there |= is_it;
    }
    if (!is_there) {
        // A table works both ways.
        const auto opposite = std::ranges::find_if(list.children, [&](const Node& link) {
            return link.find("name") == nullptr && label_of(link, "to", "from") == label;
        });
        if (opposite != list.children.end()) {
            set_at(*opposite, path, setting);
        } else {
            Node link{Node::Kind::table,
                      "link",
                      setting.where,
                      {},
                      is_for_all ? std::vector{text("from", "*"), text("to", "*")}
                                 : std::vector{text("name", label)}};
            set_at(list.children.emplace_back(std::move(link)), path, setting);
        }
    }
    file.set(std::move(list));
}

/// Links make the nodes, so one may have no table yet.
void set_in_node(Node& file, Path path, const Node& setting) {
    Node list{Node::Kind::array, "node", file.where, {}, {}};
    Node own{Node::Kind::table,
             "node",
             setting.where,
             {},
             {{Node::Kind::value, "name", setting.where, path[1], {}}}};
    for (const Node* item : file.items("node")) {
        (label_of(*item) == path[1] ? own : list.children.emplace_back()) = *item;
    }
    set_at(own, path.subspan(2), setting);
    list.children.push_back(own);
    file.set(std::move(list));
}

void shorten_warm_up(Node& file, const Node& duration) {
    const Node* warmup = file.find("warmup");
    const Node* former = file.find("duration");
    if (warmup != nullptr && former != nullptr && duration.as_duration() < former->as_duration()) {
        const double share = in_seconds(warmup->as_duration()) / in_seconds(former->as_duration());
        const auto shorter =
            std::chrono::floor<std::chrono::microseconds>(share * duration.as_duration());
        file.set({Node::Kind::value, "warmup", warmup->where, duration_text(shorter), {}});
    }
}

/// The name of a node, and so of a link, may hold dots, as "St. Louis" does.
std::vector<std::string> parts_of(const std::string& key) {
    std::vector<std::string> parts = split_list(key, '.');
    if (parts.size() > 3 && (parts[0] == "node" || parts[0] == "link")) {
        const std::size_t start = key.find('.') + 1;
        return {parts[0], key.substr(start, key.rfind('.') - start), parts.back()};
    }
    return parts;
}

/// A file that a command line names starts from the working folder, and not from the scenario's.
Node with_whole_path(Node setting, std::string_view key) {
    if ((key == "topology" || key == "demands") && !setting.as_text().empty() &&
        !setting.is_none()) {
        setting.text = std::filesystem::absolute(setting.text);
    }
    return setting;
}

void set_in_all_links(Node& file, Path path, const Node& setting) {
    if (path.front() == "rate") {
        erase_keys(file, {"rates"});
    }
    if (takes_topology(file)) {
        set_beside_topology(file, "*-*", path, setting);
    } else {
        change_each(file, "link", [&](Node& link) { set_at(link, path, setting); });
    }
}

}  // namespace

void apply_setting(Node& file, const Node& given) {
    const std::vector<std::string> path = parts_of(given.key);
    const Node setting = with_whole_path(given, path.back());
    const std::string& first = path.front();
    if (path.size() > 8) {
        setting.fail("the key has too many parts");
    }
    const bool of_links = is_among(keys_for_all_links(), first);
    if (is_symmetric(file) && (of_links || is_among(scenario_keys::symmetric, first))) {
        set_at(file, std::array<std::string, 2>{of_links ? "link_defaults" : "symmetric", first},
               setting);
    } else if (!is_symmetric(file) && first == "node" && path.size() == 3) {
        set_in_node(file, path, setting);
    } else if (takes_topology(file) && first == "link" && path.size() == 3) {
        set_beside_topology(file, path[1], Path(path).subspan(2), setting);
    } else if (!is_symmetric(file) && (first == "link" || first == "flow") && path.size() > 2) {
        set_in_named(file, path, setting);
    } else if (is_symmetric(file) || is_among(scenario_keys::top, first)) {
        set_at(file, path, setting);
    } else if (of_links) {
        set_in_all_links(file, path, setting);
    } else if (is_among(scenario_keys::flow(), first)) {
        change_each(file, "flow", [&](Node& flow) { set_at(flow, path, setting); });
    } else {
        Node::Keys known = scenario_keys::top;
        std::ranges::copy(keys_for_all_links(), std::back_inserter(known));
        std::ranges::copy(scenario_keys::flow(), std::back_inserter(known));
        throw InputError("{}: unknown key \"{}\"; {}", setting.where, first,
                         suggestion(first, known));
    }
}

void vary(Node& file, const Node& setting) {
    if (setting.key == "duration") {
        shorten_warm_up(file, setting);
    }
    apply_setting(file, setting);
}

void replay_everywhere(Node& file, const std::string& trace, const Node& keys) {
    Node source{Node::Kind::table,
                "source",
                "--trace",
                {},
                {{Node::Kind::value, "trace", "--trace", trace, {}}}};
    source = source.with_defaults(&keys);
    const Node::Keys limits{"ip_size", "token_bucket"};
    for (Node& table : file.children) {
        if (table.key == "flow_defaults") {
            erase_keys(table, limits);
        }
    }
    change_each(file, "flow", [&](Node& flow) {
        erase_keys(flow, limits);
        flow.set(source);
    });
}

}  // namespace hoplax
