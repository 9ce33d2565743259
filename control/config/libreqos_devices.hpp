#pragma once

#include "control/config/libreqos_network.hpp"
#include "text/sheet.hpp"

namespace hoplax::libreqos {

/// A ShapedDevices.csv. It has a row for each device, and those of one Circuit ID share a circuit.
class ShapedDevices {
public:
    ShapedDevices(Sheet& sheet, const Network& network, const Config& config);

    /// Whether any row names a parent, which a flat network ignores.
    bool name_parents() const { return name_parents_; }

    /// The `attachments` are those of the network's nodes.
    void add_circuits(const Side& side, const std::vector<Attachment>& attachments,
                      std::vector<CircuitConfig>& circuits) const;

private:
    struct Columns;

    struct Subscriber {
        /// Its first row.
        std::string where;
        std::string id;
        std::string name;
        std::optional<std::size_t> node;
        std::vector<Prefix> prefixes;
        ByDirection<Rates> rates;
        ByDirection<std::optional<sched::Aqm>> aqm;
    };

    void read_row(const Sheet& sheet, const Columns& columns, const Network& network,
                  Subscriber& subscriber);
    void read_addresses(const Node& cell, Subscriber& subscriber);
    void make_names_unique(const Network& network, const Config& config);

    std::vector<Subscriber> subscribers_;
    /// The row that has each.
    std::map<Prefix, std::string> prefixes_;
    bool name_parents_ = false;
};

}  // namespace hoplax::libreqos
