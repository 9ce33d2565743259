#include "tools/scenario/links.hpp"

#include "control/config/checks.hpp"
#include "control/config/keys.hpp"
#include "dataplane/indices.hpp"
#include "tools/scenario/keys.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

class LinkReader {
public:
    LinkReader(Scenario& scenario, const std::vector<Node>& tables)
        : scenario_(scenario), links_(scenario.links), tables_(tables) {}

    void read() {
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            if (links_.between(links_[i].to, links_[i].from) == links_.size()) {
                links_.push_back({links_[i].to, links_[i].from});
            }
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            if (const Node* name = tables_[i].find("parent"); name != nullptr && !name->is_none()) {
                links_[i].parent = parent_named(*name, links_[i].from);
            }
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            check_depth(i);
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            read_keys(links_[i].parent ? with_ports_keys(i) : tables_[i], links_[i]);
        }
        for (std::size_t i = tables_.size(); i < links_.size(); ++i) {
            // The way back from a circuit leaves by a port of its own.
            links_[i] = links_[written(i)];
            std::swap(links_[i].from, links_[i].to);
            links_[i].parent = std::nullopt;
            links_[i].queue.min_rate = std::nullopt;
        }
        for (std::size_t i = 0; i < tables_.size(); ++i) {
            check_circuit(i);
        }
    }

private:
    /// The link itself if it has a table, and else the one that it is the opposite of.
    std::size_t written(std::size_t link) const {
        return link < tables_.size() ? link : links_.between(links_[link].to, links_[link].from);
    }

    std::size_t parent_named(const Node& name, std::size_t from) const {
        std::vector<std::string> names;
        for (const std::size_t neighbour : links_.leading_to(from)) {
            const std::size_t link = links_.between(from, neighbour);
            if (names.emplace_back(scenario_.name_of(links_[link])) == name.text) {
                return link;
            }
        }
        name.fail("a circuit leaves the same node as its parent, and {} has no link \"{}\"; {}",
                  scenario_.nodes[from], name.text,
                  suggestion(name.text, Node::Keys(names.begin(), names.end())));
    }

    void check_depth(std::size_t link) const {
        std::size_t depth = 0;
        for (auto above = links_[link].parent; above; above = links_[*above].parent) {
            if (above == link) {
                tables_[link].at("parent").fail("{} would be a circuit of itself",
                                                scenario_.name_of(links_[link]));
            }
            if (++depth > max_circuit_depth) {
                tables_[link].at("parent").fail("circuits nest at most {} deep, and in no circle",
                                                max_circuit_depth);
            }
        }
    }

    Node with_ports_keys(std::size_t circuit) const {
        Node of_port = tables_[written(links_.port_of(circuit))];
        std::erase_if(of_port.children, [](const Node& key) {
            return key.key == "rate" || key.key == "min_rate" || key.key == "reservable" ||
                   key.key == "delay";
        });
        return tables_[circuit].with_defaults(&of_port);
    }

    static void read_keys(Node table, Scenario::Link& link) {
        // A lab's routers share their cores, and may be kept waiting longer than real ones.
        link.queue.catch_up = 20ms;
        table.read("delay", link.delay, 0s, 1s);
        if (const Node* own = table.find("link_delay"); own != nullptr && own->says("auto")) {
            // Even the least has a budget pay for its time on the wire.
            table.set({Node::Kind::value,
                       "link_delay",
                       own->where,
                       duration_text(std::max<Duration>(link.delay, 1ns)),
                       {}});
        }
        scenario_keys::port().read_from(table, link);
        min_rate_key().read_from(table, link.queue);
        if (link.parent && !link.queue.rate) {
            table.at("parent").fail("a circuit needs a `rate` of its own");
        }
        check_queue(table, link.queue);
        check_reservable(table, link.reservable, link.queue.rate, false);
        link.where = (table.find("policy") != nullptr ? table.at("policy") : table).where;
    }

    void check_circuit(std::size_t index) const {
        const Scenario::Link& link = links_[index];
        const Node& table = tables_[index];
        if (link.queue.min_rate && !link.parent) {
            table.at("min_rate").fail("it is only for a circuit, which is a link with a `parent`");
        }
        if (link.queue.min_rate > link.queue.rate) {
            table.at("min_rate")
                .fail("it is above the link's rate, which is {}", rate_text(*link.queue.rate));
        }
        if (const Scenario::Link& port = links_[links_.port_of(index)];
            link.timing != port.timing) {
            table.at("timing").fail("a circuit has that of its port, so give it to {}",
                                    scenario_.name_of(port));
        }
    }

    const Scenario& scenario_;
    Scenario::Links& links_;
    const std::vector<Node>& tables_;
};

}  // namespace

void complete_links(Scenario& scenario, const std::vector<Node>& tables) {
    LinkReader(scenario, tables).read();
}

}  // namespace hoplax
