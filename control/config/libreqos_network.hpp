#pragma once

#include <map>

#include "control/config/config.hpp"

/// The two files in which LibreQoS has an ISP's network and its subscribers.
namespace hoplax::libreqos {

enum class Direction : std::uint8_t { download, upload };

/// How the circuits of one direction are made.
struct Side {
    Direction direction;
    CircuitConfig defaults;
    /// For each name, to tell it from the other direction's on the same port.
    std::string suffix;
    /// How many nodes may lie above a subscriber.
    std::size_t levels = max_circuit_depth - 1;
};

struct Rates {
    std::optional<Rate> most;
    std::optional<Rate> least;
};

template <class T>
struct ByDirection {
    T download{};
    T upload{};

    T& operator[](Direction way) { return way == Direction::download ? download : upload; }
    const T& operator[](Direction way) const {
        return way == Direction::download ? download : upload;
    }
};

/// What it means for a circuit to lie right below a node.
struct Attachment {
    /// The nearest node that became a circuit, if any did.
    std::string parent;
    /// The least rate of the nodes on the way there, which were left out.
    std::optional<Rate> ceiling;

    CircuitConfig circuit(const Side& side, const std::string& name, const std::string& where,
                          const Rates& rates) const;
};

/// A number of Mbit/s. None for an empty value, and for 0.
std::optional<Rate> megabits(const Node& value);

/// The sites and access points of a network.json.
class Network {
public:
    /// A flat one, with no nodes.
    Network() = default;
    Network(const std::string& path, const Config& config);

    bool is_flat() const { return nodes_.empty(); }
    bool has_name(const std::string& name) const { return names_.contains(name); }

    /// A node's place. `named` fails at the cell if there is none, or more than one.
    std::optional<std::size_t> with_id(const std::string& id) const;
    std::size_t named(const Node& cell) const;

    /// Adds a circuit for each node that the `side` has room for, and warns of the others. Returns
    /// an attachment for each node.
    std::vector<Attachment> add_circuits(const Side& side,
                                         std::vector<CircuitConfig>& circuits) const;

private:
    struct Site {
        std::string where;
        /// Of its circuit.
        std::string name;
        /// An earlier place.
        std::optional<std::size_t> parent;
        /// A virtual node has none.
        ByDirection<Rates> rates;
    };

    void read_level(const Node& level, std::optional<std::size_t> parent, const Config& config);
    std::vector<bool> nodes_to_keep(const Side& side) const;

    std::string path_;
    std::vector<Site> nodes_;
    std::multimap<std::string, std::size_t> names_;
    std::map<std::string, std::size_t> ids_;
};

}  // namespace hoplax::libreqos
