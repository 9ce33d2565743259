#include "tools/topology/demands.hpp"

#include <algorithm>
#include <functional>
#include <map>

#include "text/sheet.hpp"

namespace hoplax {
namespace {

const Node::Keys source_headings{"from", "source", "src", "origin"};
const Node::Keys target_headings{"to", "target", "dst", "dest", "destination"};
const Node::Keys weight_headings{"weight", "demand", "demandValue", "value", "traffic"};

class DemandReader {
public:
    DemandReader(const std::string& path, std::span<const std::string> nodes)
        : nodes_(nodes),
          numbers_(numbers_of(nodes)),
          sheet_(
              path, [this](std::string_view heading) { return is_sign(heading); },
              R"("from", or the name of a node)") {}

    std::vector<Demand> read() {
        const std::vector<std::string>& headings = sheet_.headings();
        const auto from = column_among(source_headings);
        const auto to = column_among(target_headings);
        if (from && to) {
            read_pairs(*from, *to, weight_column(*from, *to));
        } else if (headings.size() == 3 && numbers_.contains(headings[0]) &&
                   !numbers_.contains(headings[2]) && to_number(headings[2])) {
            // There are no headings, and that was the first pair.
            add(node_in(heading(0)), node_in(heading(1)), heading(2));
            read_pairs(0, 1, 2);
        } else {
            read_square();
        }
        std::ranges::stable_sort(demands_, {}, [this](const Demand& demand) {
            return std::tie(nodes_[demand.from], nodes_[demand.to]);
        });
        return std::move(demands_);
    }

private:
    using Numbers = std::map<std::string_view, std::size_t>;

    static Numbers numbers_of(std::span<const std::string> nodes) {
        Numbers numbers;
        for (const std::string& node : nodes) {
            numbers.emplace(node, numbers.size());
        }
        return numbers;
    }

    bool is_sign(std::string_view heading) const {
        return numbers_.contains(heading) ||
               std::ranges::any_of(source_headings, std::bind_front(same_letters, heading));
    }

    /// A node may be called "TO".
    std::optional<std::size_t> column_among(const Node::Keys& headings) const {
        for (const std::string_view heading : headings) {
            if (const auto column = sheet_.column(heading);
                column && !numbers_.contains(sheet_.headings()[*column])) {
                return column;
            }
        }
        return std::nullopt;
    }

    /// It may have any heading if there is no other. With none, all pairs weigh the same.
    std::optional<std::size_t> weight_column(std::size_t from, std::size_t to) const {
        if (const auto named = column_among(weight_headings)) {
            return named;
        }
        std::optional<std::size_t> other;
        for (std::size_t column = 0; column < sheet_.headings().size(); ++column) {
            if (column != from && column != to && !sheet_.headings()[column].empty() &&
                std::exchange(other, column)) {
                throw InputError(R"({}: call one of the columns "weight")", sheet_.where());
            }
        }
        return other;
    }

    Node heading(std::size_t column) const {
        return {Node::Kind::value, {}, sheet_.where(), sheet_.headings()[column], {}};
    }

    std::size_t node_in(const Node& cell) const {
        const auto known = numbers_.find(cell.text);
        if (known == numbers_.end()) {
            throw InputError("{}: the network has no node \"{}\"; {}", cell.where, cell.text,
                             suggestion(cell.text, Node::Keys(nodes_.begin(), nodes_.end())));
        }
        return known->second;
    }

    /// Beside decimal commas, a point would mark thousands.
    Node weight_in(std::size_t column) {
        const Node cell = sheet_.cell(column);
        has_commas_ |= cell.text.find(',') != std::string::npos;
        has_points_ |= cell.text.find('.') != std::string::npos;
        if (has_commas_ && has_points_) {
            cell.fail("the numbers have both commas and points; write no mark between thousands");
        }
        return sheet_.number(column);
    }

    void add(std::size_t from, std::size_t to, const Node& cell) {
        if (from == to || cell.text.empty() || cell.text == "-") {
            return;
        }
        if (const double weight = cell.as_number(0, 1e18); weight > 0) {
            demands_.push_back({from, to, weight});
        }
    }

    void read_pairs(std::size_t from, std::size_t to, std::optional<std::size_t> weight) {
        while (sheet_.next(1 + std::max({from, to, weight.value_or(0)}))) {
            const std::size_t source = node_in(sheet_.cell(from));
            add(source, node_in(sheet_.cell(to)), weight ? weight_in(*weight) : Node::of("1"));
        }
    }

    /// Each row starts with its node, unless the rows are in the order of the columns.
    void read_square() {
        const std::vector<std::string>& headings = sheet_.headings();
        const auto is_node = [this](const std::string& name) { return numbers_.contains(name); };
        const auto margin = static_cast<std::size_t>(
            std::ranges::find_if(headings, [](const auto& name) { return !name.empty(); }) -
            headings.begin());
        const std::size_t first = is_node(headings[margin]) ? margin : margin + 1;
        std::vector<std::size_t> targets;
        for (std::size_t column = first; column < headings.size(); ++column) {
            targets.push_back(node_in(heading(column)));
        }
        std::vector<bool> has_row(nodes_.size());
        std::size_t row = 0;
        for (; sheet_.next(headings.size()); ++row) {
            const std::size_t source =
                first != 0 ? node_in(sheet_.cell(first - 1)) : targets[row % targets.size()];
            if (has_row[source]) {
                throw InputError(
                    R"({}: {} has a row already; a list of pairs needs the headings "from,to,weight")",
                    sheet_.where(), nodes_[source]);
            }
            has_row[source] = true;
            for (std::size_t i = 0; i < targets.size(); ++i) {
                add(source, targets[i], weight_in(first + i));
            }
        }
        if (first == 0 && row != targets.size()) {
            throw InputError("{}: {} rows without names do not fit {} columns", sheet_.where(), row,
                             targets.size());
        }
    }

    std::span<const std::string> nodes_;
    Numbers numbers_;
    Sheet sheet_;
    std::vector<Demand> demands_;
    bool has_commas_ = false;
    bool has_points_ = false;
};

}  // namespace

std::vector<Demand> load_demands(const std::string& path, std::span<const std::string> nodes) {
    return DemandReader(path, nodes).read();
}

}  // namespace hoplax
