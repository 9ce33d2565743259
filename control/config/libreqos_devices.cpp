#include "control/config/libreqos_devices.hpp"

#include "control/config/values.hpp"

namespace hoplax::libreqos {
namespace {

using Column = std::optional<std::size_t>;

Column rate_column(const Sheet& sheet, const std::string& heading) {
    const Column with_unit = sheet.column(heading + " Mbps");
    return with_unit ? with_unit : sheet.column(heading);
}

/// A circuit's later rows may leave a cell empty, but not say something else.
template <class Value>
void agree(const Node& cell, const std::optional<Value>& said, const std::string& first_row,
           std::optional<Value>& known) {
    if (said && known && said != known) {
        cell.fail("\"{}\" is not what the same Circuit ID has at {}", cell.text, first_row);
    }
    known = said ? said : known;
}

/// "cake", or "cake/none" for the download and the upload.
std::optional<sched::Aqm> aqm_in(const Node& cell, Direction direction) {
    const std::vector<std::string> words = split_list(cell.text, '/');
    const std::string& word = direction == Direction::download ? words.front() : words.back();
    if (word.empty()) {
        return std::nullopt;
    }
    constexpr auto names = std::to_array<std::string_view>({"cake", "fq_codel", "none"});
    const std::size_t choice = cell.as([&](const auto&) { return parse_choice(word, names); });
    return names.at(choice) == "none" ? sched::Aqm::none : sched::Aqm::fq_codel;
}

}  // namespace

struct ShapedDevices::Columns {
    explicit Columns(const Sheet& sheet)
        : id(sheet.column("Circuit ID")),
          name(sheet.column("Circuit Name")),
          device(sheet.column("Device Name")),
          parent(sheet.column("Parent Node")),
          parent_id(sheet.column("Parent Node ID")),
          anchor_id(sheet.column("Anchor Node ID")),
          ipv4(sheet.column("IPv4")),
          ipv6(sheet.column("IPv6")),
          most{rate_column(sheet, "Download Max"), rate_column(sheet, "Upload Max")},
          least{rate_column(sheet, "Download Min"), rate_column(sheet, "Upload Min")},
          sqm(sheet.column("sqm")) {
        if (!most.download || (!ipv4 && !ipv6)) {
            throw InputError("{}: LibreQoS's list needs the column \"{}\"", sheet.where(),
                             most.download ? "IPv4" : "Download Max Mbps");
        }
    }

    /// LibreQoS takes rows that end before the comment.
    std::size_t needed() const {
        return 1 + *std::max({id, name, parent, parent_id, anchor_id, ipv4, ipv6, most.download,
                              most.upload, least.download, least.upload});
    }

    Column id, name, device, parent, parent_id, anchor_id, ipv4, ipv6;
    ByDirection<Column> most;
    ByDirection<Column> least;
    Column sqm;
};

ShapedDevices::ShapedDevices(Sheet& sheet, const Network& network, const Config& config) {
    const Columns columns(sheet);
    std::map<std::string, std::size_t> places;
    while (sheet.next(columns.needed())) {
        const std::string id = sheet.cell(columns.id).text;
        const auto [place, is_new] = places.try_emplace(id, subscribers_.size());
        if (is_new || id.empty()) {
            place->second = subscribers_.size();
            subscribers_.push_back({.where = sheet.where(), .id = id});
        }
        read_row(sheet, columns, network, subscribers_[place->second]);
    }
    make_names_unique(network, config);
}

void ShapedDevices::read_row(const Sheet& sheet, const Columns& columns, const Network& network,
                             Subscriber& subscriber) {
    if (subscriber.name.empty()) {
        subscriber.name = sheet.cell(columns.name).text;
    }
    if (subscriber.name.empty() && subscriber.id.empty()) {
        subscriber.name = sheet.cell(columns.device).text;
        if (subscriber.name.empty()) {
            throw InputError("{}: the row has neither a Circuit ID nor a name", sheet.where());
        }
    }
    read_addresses(sheet.cell(columns.ipv4), subscriber);
    read_addresses(sheet.cell(columns.ipv6), subscriber);

    const Node parent = sheet.cell(columns.parent);
    const bool names_parent = !parent.text.empty() && !parent.says("none");
    name_parents_ = name_parents_ || names_parent;
    std::optional<std::size_t> node = network.with_id(sheet.cell(columns.parent_id).text);
    if (!node && !network.is_flat()) {
        node = names_parent ? network.named(parent)
                            : network.with_id(sheet.cell(columns.anchor_id).text);
    }
    agree(parent, node, subscriber.where, subscriber.node);

    const Node sqm = sheet.cell(columns.sqm);
    for (const Direction direction : {Direction::download, Direction::upload}) {
        Rates& rates = subscriber.rates[direction];
        const Node most = sheet.number(columns.most[direction]);
        const Node least = sheet.number(columns.least[direction]);
        if (to_number(most.text) == 0.0) {
            most.fail("a circuit cannot have a rate of 0");
        }
        agree(most, megabits(most), subscriber.where, rates.most);
        agree(least, megabits(least), subscriber.where, rates.least);
        if (rates.most && rates.least > rates.most) {
            least.fail("it is above the {}", most.key);
        }
        agree(sqm, aqm_in(sqm, direction), subscriber.where, subscriber.aqm[direction]);
    }
}

void ShapedDevices::read_addresses(const Node& cell, Subscriber& subscriber) {
    for (const std::string_view word : split_words(cell.text)) {
        // Billing systems give a device's address with the length of its network.
        const Prefix prefix = cell.as([&](const auto&) { return parse_prefix(word); }).network();
        if (const auto [other, is_new] = prefixes_.try_emplace(prefix, cell.where); !is_new) {
            cell.fail("{} is given twice: it is at {} too", prefix.text(), other->second);
        }
        subscriber.prefixes.push_back(prefix);
    }
}

void ShapedDevices::make_names_unique(const Network& network, const Config& config) {
    std::map<std::string, std::size_t> counts;
    for (Subscriber& subscriber : subscribers_) {
        subscriber.name = subscriber.name.empty() ? subscriber.id : subscriber.name;
        ++counts[subscriber.name];
    }
    for (Subscriber& subscriber : subscribers_) {
        if (!subscriber.id.empty() &&
            (counts[subscriber.name] > 1 || network.has_name(subscriber.name) ||
             config.has_interface(subscriber.name))) {
            subscriber.name += fmt::format(" ({})", subscriber.id);
        }
    }
}

void ShapedDevices::add_circuits(const Side& side, const std::vector<Attachment>& attachments,
                                 std::vector<CircuitConfig>& circuits) const {
    const bool is_download = side.direction == Direction::download;
    const Attachment to_port;
    for (const Subscriber& subscriber : subscribers_) {
        const Rates& own = subscriber.rates[side.direction];
        const Rates rates{own.most ? own.most : side.defaults.queue.rate,
                          own.least ? own.least : side.defaults.queue.min_rate};
        if (!rates.most) {
            throw InputError("{}: the row has no {} Max Mbps", subscriber.where,
                             is_download ? "Download" : "Upload");
        }
        const Attachment& attachment = subscriber.node ? attachments[*subscriber.node] : to_port;
        CircuitConfig circuit = attachment.circuit(side, subscriber.name, subscriber.where, rates);
        (is_download ? circuit.to : circuit.from) = subscriber.prefixes;
        circuit.note_given(is_download ? "to" : "from");
        if (const auto aqm = subscriber.aqm[side.direction]) {
            circuit.queue.best_effort_aqm = *aqm;
            circuit.note_given("best_effort_aqm");
        }
        circuits.push_back(std::move(circuit));
    }
}

}  // namespace hoplax::libreqos
