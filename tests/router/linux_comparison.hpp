#pragma once

#include <fmt/ranges.h>

#include "control/kernel/links.hpp"
#include "control/kernel/neighbours.hpp"
#include "control/mirror/route_mirror.hpp"
#include "tests/router/linux_answer.hpp"

namespace hoplax::test {

/// Holds a mirror, and the workers' tables, to what Linux says in the namespace that it is made in.
/// Each check returns how they differ, or nothing.
class LinuxComparison {
public:
    /// Packets come in by the first of the `twins`.
    LinuxComparison(const ForwardingTables& tables, const RouteMirror& mirror,
                    std::vector<int> twins)
        : tables_(tables), mirror_(mirror), twins_(std::move(twins)) {}

    /// This finds a route too many even where it would only send packets to Linux.
    std::string difference_from_a_plain_dump() {
        std::map<std::string, int> surplus;
        for (const auto& [key, list] : mirror_.rib().lists()) {
            std::ranges::for_each(list.routes(),
                                  [&](const auto& route) { ++surplus[text_of(route)]; });
        }
        for (const auto& route :
             netlink_.list({RTM_GETROUTE, NLM_F_DUMP, rtmsg{}}, "routes", kernel::parse_route)) {
            const IpAddress& to = route.to.address;
            surplus[text_of(route)] -=
                to.is_ipv6() && (to.is_multicast() || to.is_link_scoped()) ? 0 : 1;
        }
        std::erase_if(surplus, [](const auto& one) { return one.second == 0; });
        return surplus.empty() ? "" : fmt::format("the mirror has a surplus of {}", surplus);
    }

    /// The checks by destination read the next hops of wide routes, and workers read these copies.
    std::string stale_copy() const {
        for (const Family family : families) {
            for (std::size_t region = 0; region < regions; ++region) {
                const NextHopId id = region_id(family, region);
                if (tables_.next_hops.get(id) !=
                    tables_.next_hops.get(tables_.next_hops.original(id))) {
                    return fmt::format("region {} of {} has a stale next hop", region,
                                       name_of(family));
                }
            }
        }
        return "";
    }

    std::string disagreement_on(const IpAddress& destination) {
        using Kind = LinuxAnswer::Kind;
        static const std::map<NextHopId, Kind> plain_answers{
            {fixed_id(NextHop::Kind::no_route), Kind::no_route},
            {fixed_id(NextHop::Kind::local), Kind::local},
            {fixed_id(NextHop::Kind::blackhole), Kind::blackhole}};
        const NextHopId id = tables_.route_to(destination);
        std::string found;
        if (id == fixed_id(NextHop::Kind::through_linux)) {
            const std::string_view reason =
                mirror_.obstacle_to(*mirror_.rib().route_to(destination));
            found = reason.empty() || reason.ends_with("again")
                        ? "it goes to Linux for no lasting reason"
                        : "";
            ++answers[reason];
        } else if (const auto plain = plain_answers.find(id); plain != plain_answers.end()) {
            for (int variant = 0; variant < 2; ++variant) {
                const Kind kind = LinuxAnswer::to(netlink_, twins_[0], destination, variant).kind;
                found = kind == plain->second
                            ? found
                            : fmt::format("the workers' answer is of kind {}, and Linux's of {}",
                                          static_cast<int>(plain->second), static_cast<int>(kind));
            }
            ++answers["not forwarded"];
        } else {
            found = forwarding_disagreement(id, destination);
            ++answers["forwarded"];
        }
        return found.empty() ? "" : destination.text() + ": " + found;
    }

    /// How often the workers have given each.
    std::map<std::string_view, int> answers;

private:
    static std::string text_of(const kernel::Route& route) {
        std::vector<std::string> paths;
        for (const kernel::Path& path : route.paths) {
            paths.push_back(fmt::format("{} by {}{}", path.gateway.text(), path.link,
                                        path.dead ? " dead" : ""));
        }
        std::ranges::sort(paths);
        return fmt::format("{} in table {}, type {}, metric {}, object {}: {}", route.to.text(),
                           kernel::number_of(route.table), static_cast<int>(route.type),
                           route.metric, route.next_hop_object, fmt::join(paths, ", "));
    }

    /// Each neighbour, with its interface and MAC, and the MTU that holds for them.
    std::pair<std::set<std::string>, int> paths_of_workers(NextHopId id,
                                                           const IpAddress& destination) {
        NextHop hop = tables_.next_hops.get(id);
        const int mtu = hop.kind() == NextHop::Kind::route_mtu ? hop.mtu() : 0;
        id = mtu != 0 ? hop.target() : id;
        hop = tables_.next_hops.get(id);
        std::set<NextHopId> members;
        for (std::uint32_t hash = 0; hash < NextHopTable::group_slots; ++hash) {
            members.insert(hop.kind() == NextHop::Kind::group
                               ? tables_.next_hops.member(hop.group(), hash)
                               : id);
        }
        std::set<std::string> paths;
        for (const NextHopId member : members) {
            const NextHop one = tables_.next_hops.get(member);
            paths.insert(fmt::format(
                "{} on {} at {}", mirror_.neighbour_at(member).value_or(destination).text(),
                twins_.at(index_of(one.interface())),
                one.kind() == NextHop::Kind::forward ? one.mac().text() : "no MAC"));
        }
        return {paths, mtu};
    }

    /// If `ignore_routes_with_linkdown` is set after a carrier has gone, Linux lists the path as
    /// dead, and yet goes on giving it its share of the flows. The workers use the others.
    bool is_dead_path(const IpAddress& destination, const LinuxAnswer& answer) const {
        const auto choice = mirror_.rib().route_to(destination);
        return choice && std::ranges::any_of(choice->route.paths, [&](const kernel::Path& path) {
                   const IpAddress& neighbour = path.has_gateway() ? path.gateway : destination;
                   return path.dead && path.link == answer.link && neighbour == answer.neighbour;
               });
    }

    std::string forwarding_disagreement(NextHopId id, const IpAddress& destination) {
        const auto [ours, our_mtu] = paths_of_workers(id, destination);
        std::set<std::string> theirs;
        std::set<std::pair<int, IpAddress>> seen;
        for (int variant = 0; variant < (ours.size() == 1 ? 8 : 100) ||
                              (theirs.size() < ours.size() && variant < 2000);
             ++variant) {
            const LinuxAnswer answer = LinuxAnswer::to(netlink_, twins_[0], destination, variant);
            if (answer.kind != LinuxAnswer::Kind::forward) {
                return fmt::format("the workers forward to {}, and Linux's answer is of kind {}",
                                   ours, static_cast<int>(answer.kind));
            }
            if (!seen.emplace(answer.link, answer.neighbour).second) {
                continue;
            }
            const kernel::Link link = *kernel::find_link(netlink_, answer.link);
            if (!link.carrier && is_dead_path(destination, answer)) {
                continue;
            }
            const kernel::Link port =
                link.kind == "macvlan" ? *kernel::find_link(netlink_, link.parent) : link;
            const auto neighbour = kernel::find_neighbour(netlink_, answer.link, answer.neighbour);
            const auto mac = neighbour ? neighbour->mac : std::nullopt;
            theirs.insert(fmt::format("{} on {} at {}", answer.neighbour.text(), port.index,
                                      mac ? mac->text() : "no MAC"));
            const std::uint32_t allowed = answer.mtu != 0 ? answer.mtu : link.mtu;
            if (mac &&
                std::min<std::uint32_t>(our_mtu != 0 ? our_mtu : port.mtu, port.mtu) > allowed) {
                return fmt::format("the workers' MTU is {}, and Linux's {}", our_mtu, allowed);
            }
        }
        return ours == theirs
                   ? ""
                   : fmt::format("the workers forward to {}, and Linux to {}", ours, theirs);
    }

    const ForwardingTables& tables_;
    const RouteMirror& mirror_;
    std::vector<int> twins_;
    Netlink netlink_;
};

}  // namespace hoplax::test
