#include "tools/scenario/link_tables.hpp"

#include "tools/scenario/keys.hpp"
#include "tools/scenario/tables.hpp"
#include "tools/topology/geography.hpp"
#include "tools/topology/graph_file.hpp"
#include "tools/topology/topology.hpp"

namespace hoplax {
namespace {

Neighbours ends_in(const Node& table) {
    return {table.at("from").as_text(), table.at("to").as_text()};
}

/// Unless it has a delay, or one of its ends has no place.
void add_fibre_delay(Node& table, const std::map<std::string, Place>& places) {
    const auto [from, to] = ends_in(table);
    if (table.find("delay") == nullptr && places.contains(from) && places.contains(to)) {
        set_text(table, "delay", duration_text(fibre_delay(places.at(from), places.at(to))));
    }
}

/// A link has each key from the first of these that gives it: its own `link`, the `link` that is
/// from "*" to "*", the topology, and `link_defaults`.
class TopologyLinks {
public:
    TopologyLinks(const Node& file, bool is_fitted, Draft& draft)
        : file_(file), is_fitted_(is_fitted), draft_(draft) {}

    std::vector<Node> read() {
        const std::string path = draft_.input(file_.at("topology"));
        topology_ = Topology::of(load_graph(path), notes_);
        if (topology_.nodes.size() > Scenario::max_nodes ||
            topology_.links.size() > Scenario::max_links) {
            throw InputError("{} has {} nodes and {} links, and a scenario has at most {} and {}",
                             path, topology_.nodes.size(), topology_.links.size(),
                             Scenario::max_nodes, Scenario::max_links);
        }
        draft_.junctions = topology_.junctions;
        std::vector<Node> tables = changed_tables();
        place_nodes(tables);
        const Node* given = file_.find("link_defaults");
        Node defaults = given != nullptr ? *given : Node();
        if (is_fitted_) {
            erase_keys(defaults, {"rate"});
        }
        for (Node& table : tables) {
            add_fibre_delay(table, draft_.scenario.places);
            table = table.with_defaults(&defaults);
        }
        note_lack(tables, "delay", "have no delay, since their nodes have no coordinates");
        if (!is_fitted_) {
            note_lack(tables, "rate", "have no rate, so nothing waits there");
        }
        for (const std::string& note : notes_) {
            draft_.notes.push_back(std::filesystem::path(path).filename().string() + ": " + note);
        }
        return tables;
    }

private:
    /// The topology's links keep their order and their direction, which settle ties in routing.
    std::vector<Node> changed_tables() {
        for (const Topology::Link& link : topology_.links) {
            links_[{link.from, link.to}] = &link;
        }
        read_changes();
        std::vector<Node> tables;
        for (const Topology::Link& link : topology_.links) {
            tables.push_back(table_for(link));
        }
        for (const auto& [ends, change] : changes_) {
            if (!links_.contains(ends) && !turned_.contains(ends)) {
                tables.push_back(change);
            }
        }
        for (Node& table : tables) {
            table = table.with_defaults(&for_all_);
            add_own_keys(table);
        }
        return tables;
    }

    void read_changes() {
        for (const Node* table : file_.items("link")) {
            table->allow(scenario_keys::link(), {"name"});
            const Node change = with_ends(*table);
            if (ends_in(change) == Neighbours("*", "*")) {
                for_all_ = change.with_defaults(&for_all_);
            } else if (!changes_.emplace(ends_in(change), change).second) {
                table->fail("this link is given twice");
            }
        }
    }

    Node table_for(const Topology::Link& link) {
        if (const auto own = changes_.find({link.from, link.to}); own != changes_.end()) {
            return own->second;
        }
        Node table{Node::Kind::table, "link", link.where};
        // A change works both ways, as any `link` does, but a circuit is one in its own direction.
        if (const auto back = changes_.find({link.to, link.from}); back != changes_.end()) {
            table = back->second;
            if (table.find("parent") == nullptr) {
                turned_.insert(back->first);
            } else {
                erase_keys(table, {"parent", "min_rate"});
            }
        }
        set_text(table, "from", link.from);
        set_text(table, "to", link.to);
        return table;
    }

    /// Only the topology can tell where a `name` of "A-B" is parted, as A may hold a '-'.
    Node with_ends(const Node& table) const {
        const Node* name = table.find("name");
        if (name == nullptr) {
            return table;
        }
        std::vector<std::string> known;
        for (const Topology::Link& link : topology_.links) {
            for (const auto& [from, to] : {Neighbours(link.from, link.to), {link.to, link.from}}) {
                if (known.emplace_back(from + '-' + to) == name->as_text()) {
                    Node named = table;
                    erase_keys(named, {"name"});
                    set_text(named, "from", from);
                    set_text(named, "to", to);
                    return named;
                }
            }
        }
        throw InputError("{}: there is no link \"{}\"; {}", name->where, name->text,
                         suggestion(name->text, Node::Keys(known.begin(), known.end())));
    }

    void add_own_keys(Node& table) const {
        const auto [from, to] = ends_in(table);
        auto known = links_.find({from, to});
        known = known != links_.end() ? known : links_.find({to, from});
        if (known == links_.end()) {
            return;
        }
        const Topology::Link& link = *known->second;
        if (link.rate && !is_fitted_ && table.find("rate") == nullptr) {
            set_text(table, "rate", rate_text(*link.rate));
        }
        if (link.delay && table.find("delay") == nullptr) {
            set_text(table, "delay", duration_text(*link.delay));
        }
    }

    void place_nodes(const std::vector<Node>& tables) {
        std::vector<Neighbours> ends;
        std::set<std::string> linked;
        for (const Node& table : tables) {
            const auto& [from, to] = ends.emplace_back(ends_in(table));
            linked.insert({from, to});
        }
        std::map<std::string, Place>& places = draft_.scenario.places;
        std::vector<std::string> unlinked;
        for (const std::string& node : topology_.nodes) {
            if (linked.erase(node) == 0) {
                unlinked.push_back(node);
            } else if (topology_.places.contains(node)) {
                places.emplace(node, topology_.places.at(node));
            }
        }
        // One that has not been given a place may be a misspelling.
        std::erase_if(linked, [&](const std::string& node) { return places.contains(node); });
        note_names(notes_, "`link` adds nodes that it does not have",
                   {linked.begin(), linked.end()});
        note_names(notes_, "nodes with no link are left out", unlinked);
        note_names(notes_, "nodes with no coordinates are placed among their neighbours",
                   place_among_neighbours(places, ends));
    }

    void note_lack(const std::vector<Node>& tables, std::string_view key, std::string_view what) {
        const auto lacks = [&](const Node& table) { return table.find(key) == nullptr; };
        if (const auto count = std::ranges::count_if(tables, lacks); count != 0) {
            notes_.push_back(fmt::format("{} of {} links {}; link_defaults can give them one",
                                         count, tables.size(), what));
        }
    }

    const Node& file_;
    bool is_fitted_;
    Draft& draft_;
    Topology topology_;
    std::map<Neighbours, const Topology::Link*> links_;
    std::map<Neighbours, Node> changes_;
    /// Those changes that name a link of the topology by its other direction.
    std::set<Neighbours> turned_;
    Node for_all_;
    Notes notes_;
};

}  // namespace

std::vector<Node> link_tables(const Node& file, bool is_fitted, Draft& draft) {
    if (file.find("topology") != nullptr) {
        return TopologyLinks(file, is_fitted, draft).read();
    }
    std::vector<Node> tables;
    for (const Node* link : file.items("link")) {
        Node table = link->with_defaults(file.find("link_defaults"));
        table.allow(scenario_keys::link());
        if (ends_in(table) == Neighbours("*", "*")) {
            table.fail("it is for all links of a `topology`, and the scenario has none");
        }
        add_fibre_delay(table, draft.scenario.places);
        if (is_fitted) {
            erase_keys(table, {"rate"});
        }
        tables.push_back(std::move(table));
    }
    return tables;
}

}  // namespace hoplax
