#pragma once

#include <map>
#include <set>
#include <span>

#include "control/config/stream_settings.hpp"
#include "control/streams/spec.hpp"
#include "dataplane/ingress_settings.hpp"
#include "text/node.hpp"
#include "tools/report/link_figures.hpp"
#include "tools/source/traffic.hpp"
#include "tools/traffic/out_flow.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

/// In one run, whose delays are all held in memory.
inline constexpr std::int64_t max_simulated_packets = 200'000'000;

/// What a shortest path has the least of.
enum class Routing : std::uint8_t { hops, delay };
inline constexpr std::array<std::string_view, 2> routing_names{"hops", "delay"};

/// A network and its traffic, for the lab and the simulator alike. docs/scenarios.md describes
/// the file.
struct Scenario {
    static constexpr std::uint32_t mtu = 1500;
    static constexpr std::size_t max_nodes = 1000;
    static constexpr std::size_t max_links = 5000;
    static constexpr std::size_t max_flows = 10'000;

    /// Of nodes, both ends included.
    using Path = std::vector<std::size_t>;

    /// One direction of a link. Each has its opposite.
    struct Link {
        std::size_t from;
        std::size_t to;
        sched::Settings queue;
        Duration delay{};
        /// The file and line of its policy.
        std::string where;
        /// What it converts options to.
        std::optional<Timing> timing;
        /// For streams. None admits all.
        std::optional<Portion> reservable;
        /// It is a circuit of the link at this place, which leaves the same node.
        std::optional<std::size_t> parent;
    };

    /// The links in their order, and which of them meet each node. Their ends must not be changed.
    class Links : public std::vector<Link> {
    public:
        void push_back(const Link& link);

        /// `size()` if there is none.
        std::size_t between(std::size_t from, std::size_t to) const;
        /// The nodes that have a link to this one, in the order of those links.
        std::span<const std::size_t> leading_to(std::size_t node) const;
        /// The link and then its parents: all whose rate its packets use.
        std::vector<std::size_t> with_parents(std::size_t link) const;
        /// The link that stands for the port that this one leaves by.
        std::size_t port_of(std::size_t link) const { return with_parents(link).back(); }
        /// All that leave by this port, but for itself. A parent comes before its children.
        std::vector<std::size_t> circuits_of(std::size_t port) const;

    private:
        /// Each by the node that the link leads to.
        std::vector<std::map<std::size_t, std::size_t>> places_;
        std::vector<std::vector<std::size_t>> neighbours_;
    };

    /// Calls come at random, and each lasts an exponential time at its full rate.
    struct Calls {
        double per_second;
        Duration holding;
    };

    /// `count` flows with the same path and traffic.
    struct Flow {
        std::string name;
        /// The routers that it crosses on its way to each receiver. Together they form a tree.
        std::vector<Path> paths;
        /// It is multicast, and each receiver is reported by itself.
        bool is_to_group = false;
        std::size_t count = 1;
        Traffic traffic;
        Marking marking;
        int dscp = 0;
        Family family = Family::ipv4;
        /// Empty unless it is voice.
        std::string codec;
        /// In place of `count` flows that last all the run.
        std::optional<Calls> calls;
        /// Each is set up as a stream, and sends only if it is admitted.
        std::optional<streams::Spec> stream;
        /// The place of its table in the file's `flow`. Those that "*" draws share one.
        std::size_t entry = 0;
        /// The mean of an extra delay before its first router, which keeps its order.
        Duration jitter{};
        /// Its first router gives the deadline, as by a rule, and not its sender.
        std::optional<Since> since;
        /// What a `path_delay` of "auto" is multiplied by, to see what a wrong one costs.
        double path_delay_scale = 1;
        /// Each router drops what has waited there for longer, as a class of DSCP may be set to.
        std::optional<Duration> wait_limit;

        /// With the `path_delay` that comes off, if "auto" finds this delay.
        Marking marking_for(Duration found) const {
            const Duration scaled = from_seconds(path_delay_scale * in_seconds(found));
            Marking paid = marking;
            paid.path_delay =
                marking.path_delay.value_or(scaled < paid.deadline ? scaled : Duration());
            return paid;
        }

        /// It does not simply send from start to end.
        bool is_called() const { return calls || stream; }
        /// How many would send at once, on average, if none were refused.
        double offered() const {
            return calls ? calls->per_second * in_seconds(calls->holding)
                         : static_cast<double>(count);
        }

        std::size_t source() const { return paths.front().front(); }

        /// The bytes around each payload.
        std::uint32_t headers() const { return wire::ip_overhead(family, marking.with_option); }

        /// The IP length of a packet with this much payload, as `send` would make it.
        std::uint32_t ip_length(std::uint32_t payload) const;
        /// The IP lengths of the fragments that a host on Ethernet makes of such a packet.
        std::vector<std::uint32_t> fragments_of(std::uint32_t length) const;
    };

    /// `count` TCP connections that send as fast as they can. Only the lab has them.
    struct Transfer {
        Path path;
        std::size_t count = 1;
        /// Linux's name for the congestion control. Empty is its default.
        std::string congestion;
    };

    /// One of a Flow's `count`.
    struct Member {
        const Flow* flow;
        std::string name;
        Traffic::Instance instance;
        /// Among its Flow's.
        std::size_t place;
    };

    /// A flow with `calls` has as many as `lines` gives it, and at least one.
    std::vector<Member> members(const std::map<const Flow*, std::size_t>& lines = {}) const;
    bool has_calls() const { return std::ranges::any_of(flows, &Flow::is_called); }
    bool has_streams() const {
        return std::ranges::any_of(flows, [](const Flow& flow) { return flow.stream.has_value(); });
    }
    bool has_circuits() const {
        return std::ranges::any_of(links, [](const Link& link) { return link.parent.has_value(); });
    }
    bool uses_budgets() const;
    bool uses_ipv6() const { return std::ranges::count(flows, Family::ipv6, &Flow::family) != 0; }

    /// What is added to a flow's name for the receiver at the end of this path.
    std::string suffix_for(const Flow& flow, const Path& path) const {
        return flow.is_to_group ? " at " + nodes[path.back()] : "";
    }

    /// As `parent` has it.
    std::string name_of(const Link& link) const { return nodes[link.from] + '>' + nodes[link.to]; }

    /// The place in `links` of the one from a node to its neighbour.
    std::size_t link_between(std::size_t from, std::size_t to) const {
        return links.between(from, to);
    }

    /// Empty if there is none. For many paths, `Routes` is quicker.
    Path shortest_path(std::size_t from, std::size_t to) const;

    /// What the flows offer to each link with its circuits, in bits a second as its shaper counts.
    std::vector<double> offered_rates() const;
    /// The same as shares of their rates, and zero where there is none.
    std::vector<double> loads() const;
    /// Scales all rates alike, so that the busiest link has this load. Some link must have one.
    void set_load(double load);

    /// All that is known of the links before a run.
    std::vector<LinkFigures> link_figures() const;

    /// What its mean packet takes to its farthest receiver, with no queue on the way.
    Duration fixed_delay(const Flow& flow) const;

    /// The warm-up is part of it.
    Duration duration = std::chrono::minutes(1);
    Duration warmup{};
    std::uint64_t seed = 1;
    std::vector<std::string> nodes;
    /// Of each node's router and its senders. Delays are measured by the true time.
    std::vector<ClockError> clocks;
    /// By the names of those nodes that have one.
    std::map<std::string, Place> places;
    Links links;
    Routing routing = Routing::hops;
    std::vector<Flow> flows;
    std::vector<Transfer> transfers;
    /// What it was read from.
    std::shared_ptr<const Node> file;
    /// The paths of its topology and its demands.
    std::vector<std::string> inputs;
};

/// By the text of their `source`.
using LoadedTraces = std::map<std::string, std::shared_ptr<const Trace>>;

/// Relative paths of files start from `folder`. Several scenarios may share their `traces`.
Scenario read_scenario(const Node& file, const std::string& folder, Notes& notes,
                       LoadedTraces* traces = nullptr,
                       std::size_t most_flows = Scenario::max_flows);

}  // namespace hoplax
