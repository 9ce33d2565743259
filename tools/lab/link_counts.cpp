// Each link's figures, from the counters of a lab's routers.

#include "text/json.hpp"
#include "tools/lab/network.hpp"

namespace hoplax {
namespace {

/// A bucket is from a fifteenth to an eighth as wide as its times are long, so its top is about
/// this much above its middle.
constexpr double top_to_middle = 1.045;

Duration waited_in(const Json& classes) {
    double milliseconds = 0;
    for (const Json& one : classes) {
        for (const Json& bucket : one["wait_buckets"]) {
            milliseconds += bucket["up_to_ms"].get<double>() * bucket["packets"].get<double>();
        }
    }
    return from_seconds(milliseconds / top_to_middle / 1000);
}

const Json& row_with(const Json& rows, const std::string& key, const std::string& name) {
    const auto row = std::ranges::find_if(rows, [&](const Json& one) { return one[key] == name; });
    if (row == rows.end()) {
        throw Failure("a router of the lab has no counters for {}", name);
    }
    return *row;
}

}  // namespace

std::vector<LinkFigures> LabNetwork::count_links() {
    std::vector<LinkFigures> figures = scenario_.link_figures();
    for (std::size_t node = 0; node < routers_.size(); ++node) {
        const Json ports = routers_[node].show("ports");
        const Json queues = routers_[node].show("queues");
        const Json circuits = scenario_.has_circuits() ? routers_[node].show("circuits") : Json();
        for (std::size_t i = 0; i < figures.size(); ++i) {
            const Scenario::Link& link = scenario_.links[i];
            if (link.from != node) {
                continue;
            }
            const std::string name = fmt::format("to{}", link.to);
            const Json& row = row_with(link.parent ? circuits : ports, "name", name);
            LinkFigures& own = figures[i];
            own.counted_by = LinkFigures::Counter::routers;
            own.sent = row["tx_packets"];
            own.dropped = row["dropped"];
            if (!link.parent) {
                own.total_wait = waited_in(row_with(queues, "port", name)["classes"]);
            } else if (own.sent != 0) {
                own.total_wait = from_seconds(row["mean_wait_ms"].get<double>() / 1000 *
                                              static_cast<double>(own.sent));
            }
        }
    }
    return figures;
}

void LabNetwork::start_counting_links() {
    links_at_start_ = count_links();
}

std::vector<LinkFigures> LabNetwork::links() {
    std::vector<LinkFigures> figures = count_links();
    for (std::size_t i = 0; i < links_at_start_.size(); ++i) {
        figures[i].sent -= links_at_start_[i].sent;
        figures[i].dropped -= links_at_start_[i].dropped;
        figures[i].total_wait -= links_at_start_[i].total_wait;
    }
    return figures;
}

}  // namespace hoplax
