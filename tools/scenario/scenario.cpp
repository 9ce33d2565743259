#include "tools/scenario/scenario.hpp"

#include <map>

#include "dataplane/sched/shaper.hpp"
#include "tools/report/summary.hpp"
#include "tools/scenario/routes.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

namespace {

/// Packets a second, and their payload. The part of a trace that a short run plays may be far
/// from the trace's mean, so that part is counted.
std::pair<double, double> mean_traffic(const Scenario::Member& member, Duration duration) {
    const Traffic& traffic = member.flow->traffic;
    const double rate = traffic.packets_per_second();
    if (!traffic.trace ||
        rate * in_seconds(duration) > 10 * static_cast<double>(traffic.trace->times.size())) {
        return {traffic.bucket ? std::min(rate, traffic.bucket->packets_per_second) : rate,
                traffic.mean_size()};
    }
    const Source source = traffic.start(member.instance);
    double packets = 0;
    double bytes = 0;
    for (auto packet = source(); packet->time < duration; packet = source()) {
        ++packets;
        bytes += packet->size;
    }
    return {packets / in_seconds(duration), bytes / std::max(packets, 1.0)};
}

}  // namespace

std::uint32_t Scenario::Flow::ip_length(std::uint32_t payload) const {
    // Only a size that the scenario gives may go below the measurement header, for the simulator.
    return std::min<std::uint32_t>(
        headers() + std::max<std::uint32_t>(payload, traffic.size ? 0 : wire::Header::size),
        0xffff);
}

std::vector<std::uint32_t> Scenario::Flow::fragments_of(std::uint32_t length) const {
    if (length <= mtu) {
        return {length};
    }
    // The option is copied into each, and IPv6 adds a fragment header.
    constexpr std::uint32_t udp_header = 8;
    const std::uint32_t added = family == Family::ipv6 ? 8 : 0;
    const std::uint32_t header = headers() - udp_header + added;
    length += added;
    const std::uint32_t most = (mtu - header) / 8 * 8;
    std::vector<std::uint32_t> lengths;
    for (; length > mtu; length -= most) {
        lengths.push_back(header + most);
    }
    lengths.push_back(length);
    return lengths;
}

std::vector<Scenario::Member> Scenario::members(
    const std::map<const Flow*, std::size_t>& lines) const {
    std::uint64_t all = 0;
    for (const Flow& flow : flows) {
        all += flow.count;
    }
    std::vector<Member> found;
    std::map<std::string_view, std::size_t> of_name;
    for (std::uint64_t before = 0; const Flow& flow : flows) {
        const std::size_t count = flow.calls && lines.contains(&flow)
                                      ? std::max<std::size_t>(lines.at(&flow), 1)
                                      : flow.count;
        for (std::size_t i = 0; i < count; ++i) {
            // Lines have a seed of their own, so that their number changes no other flow's traffic.
            found.push_back({&flow, member_name(flow.name, of_name[flow.name]++),
                             flow.calls ? Traffic::Instance{seed + ((before + 1) << 32), i, count}
                                        : Traffic::Instance{seed, before + i, all},
                             i});
        }
        before += flow.count;
    }
    return found;
}

bool Scenario::uses_budgets() const {
    return std::ranges::any_of(flows, [](const Flow& flow) { return flow.marking.has_budget(); }) ||
           std::ranges::count(links, Timing::budget, &Link::timing) != 0;
}

void Scenario::Links::push_back(const Link& link) {
    places_.resize(std::max(places_.size(), link.to + 1));
    neighbours_.resize(places_.size());
    places_[link.to].emplace(link.from, size());
    neighbours_[link.to].push_back(link.from);
    vector::push_back(link);
}

std::size_t Scenario::Links::between(std::size_t from, std::size_t to) const {
    if (to >= places_.size()) {
        return size();
    }
    const auto found = places_[to].find(from);
    return found != places_[to].end() ? found->second : size();
}

std::span<const std::size_t> Scenario::Links::leading_to(std::size_t node) const {
    return node < neighbours_.size() ? neighbours_[node] : std::span<const std::size_t>();
}

std::vector<std::size_t> Scenario::Links::with_parents(std::size_t link) const {
    std::vector<std::size_t> chain{link};
    while (const auto parent = at(chain.back()).parent) {
        chain.push_back(*parent);
    }
    return chain;
}

std::vector<std::size_t> Scenario::Links::circuits_of(std::size_t port) const {
    std::vector<std::size_t> circuits;
    const std::size_t node = at(port).from;
    for (const std::size_t neighbour : leading_to(node)) {
        if (const std::size_t link = between(node, neighbour);
            at(link).parent && port_of(link) == port) {
            circuits.push_back(link);
        }
    }
    std::ranges::stable_sort(circuits, {},
                             [this](std::size_t link) { return with_parents(link).size(); });
    return circuits;
}

Scenario::Path Scenario::shortest_path(std::size_t from, std::size_t to) const {
    return Routes(*this).path(from, to);
}

std::vector<double> Scenario::offered_rates() const {
    std::vector<double> rates(links.size());
    for (const Member& member : members()) {
        const Flow& flow = *member.flow;
        const auto [packets, payload] = mean_traffic(member, duration);
        const std::uint32_t length =
            flow.ip_length(static_cast<std::uint32_t>(std::lround(payload)));
        const double senders = flow.calls ? flow.offered() : 1;
        std::set<std::size_t> crossed;
        for (const Path& path : flow.paths) {
            for (std::size_t hop = 0; hop + 1 < path.size(); ++hop) {
                crossed.insert(link_between(path[hop], path[hop + 1]));
            }
        }
        // A parent carries a tree's copy for each of its circuits.
        std::vector<std::size_t> loaded;
        for (const std::size_t link : crossed) {
            std::ranges::copy(links.with_parents(link), std::back_inserter(loaded));
        }
        for (const std::size_t link : loaded) {
            const sched::Settings& queue = links[link].queue;
            for (const std::uint32_t part : flow.fragments_of(length)) {
                rates[link] +=
                    senders * packets * 8 * std::max(part + queue.overhead, queue.min_frame);
            }
        }
    }
    return rates;
}

std::vector<double> Scenario::loads() const {
    std::vector<double> shares = offered_rates();
    for (std::size_t i = 0; i < shares.size(); ++i) {
        const std::optional<Rate> rate = links[i].queue.rate;
        shares[i] = rate ? shares[i] / static_cast<double>(rate->bits_per_second) : 0;
    }
    return shares;
}

void Scenario::set_load(double load) {
    const double busiest = std::ranges::max(loads());
    const auto scale = [&](std::optional<Rate>& rate) {
        if (rate) {
            const double scaled = static_cast<double>(rate->bits_per_second) * busiest / load;
            rate = Rate{static_cast<std::uint64_t>(std::clamp(scaled, 1e3, 1e12))};
        }
    };
    for (Link& link : links) {
        scale(link.queue.rate);
        scale(link.queue.min_rate);
    }
}

std::vector<LinkFigures> Scenario::link_figures() const {
    std::vector<LinkFigures> figures;
    for (const double load : loads()) {
        const Link& link = links[figures.size()];
        figures.push_back({nodes[link.from], nodes[link.to], link.queue.rate, link.delay, load});
    }
    return figures;
}

Duration Scenario::fixed_delay(const Flow& flow) const {
    const auto payload = static_cast<std::uint32_t>(std::lround(flow.traffic.mean_size()));
    const std::uint32_t length = std::min(flow.ip_length(payload), mtu);
    Duration longest{};
    for (const Path& path : flow.paths) {
        Duration sum{};
        for (std::size_t hop = 0; hop + 1 < path.size(); ++hop) {
            const Link& link = links[link_between(path[hop], path[hop + 1])];
            const sched::Shaper line(link.queue, {});
            sum += link.delay + Duration(line.time_for(line.wire_size(length)));
        }
        longest = std::max(longest, sum);
    }
    return longest;
}

}  // namespace hoplax
