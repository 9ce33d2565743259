#pragma once

#include <fmt/format.h>

#include "os/address.hpp"
#include "tests/support/frames.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {

/// Lines for `ip -force -batch`, of which Linux refuses many. They draw on few prefixes, metrics
/// and gateways, so that routes meet. The links are numbered as in `links`, and link N has the
/// networks 172.16.N.0/24 and fd20:N::/64.
class RandomChanges {
public:
    /// Three ports, whose veth peers are q0 to q2, a macvlan on the first, and a foreign link.
    static constexpr std::array links{"p0", "p1", "p2", "m0", "x0"};

    explicit RandomChanges(std::uint64_t seed) : random_(seed) {}

    std::size_t below(std::size_t count) { return random_.below(count); }
    bool one_in(std::size_t count) { return below(count) == 0; }
    Family family() { return families.at(below(2)); }

    /// Mostly within the routes, and now and then on a link's own network.
    IpAddress destination(Family family) {
        if (one_in(6)) {
            return *IpAddress::parse(host(family, below(links.size()), 1 + below(6)));
        }
        const auto of = [&](std::initializer_list<int> some) { return pick(some); };
        return *IpAddress::parse(family == Family::ipv4
                                     ? fmt::format("{}.{}.0.{}", of({20, 20, 20, 21, 240}),
                                                   of({0, 1, 128}), of({0, 1, 129}))
                                     : fmt::format("{:x}:{:x}::{:x}", of({0x2001, 0x2001, 0x2400}),
                                                   of({0, 1, 0x8000}), of({0, 1, 0xffff})));
    }

    std::string next() {
        const std::size_t draw = below(100);
        return draw < 70   ? route()
               : draw < 82 ? next_hop_object()
               : draw < 90 ? neighbour()
               : draw < 97 ? address()
                           : link();
    }

    std::string route() {
        const Family its = family();
        const bool is_ipv4 = its == Family::ipv4;
        const int length = is_ipv4 ? pick({0, 3, 7, 8, 9, 16, 16, 24, 24, 24, 25, 32, 32})
                                   : pick({0, 3, 16, 17, 32, 32, 48, 48, 64, 64, 127, 128});
        const Prefix to = Prefix{destination(its)}.widened(length);
        const std::string key =
            to.text() + sometimes(2, {"metric 5", "metric 2000"}) +
            sometimes(to.length < 24 ? 10 : 6, {"table default", "table default", "table 9"}) +
            sometimes(to.length < 24 ? 200 : 20, {"table local"}) +
            (is_ipv4 ? sometimes(50, {"tos 0x10"})
                     : sometimes(50, {"from 2001:db8::/32", "from 2001:db8::/121"}));
        if (one_in(2)) {
            return fmt::format("route del {}{}", key, one_in(4) ? path(its) : "");
        }
        const char* verb =
            pick({"add", "add", "append", "prepend", "replace", "replace", "change"});
        if (one_in(to.length < 16 ? 30 : 8)) {
            return fmt::format("route {} {} {}", verb,
                               pick({"blackhole", "blackhole", "unreachable", "prohibit", "throw"}),
                               key);
        }
        if (one_in(to.length < 16 ? 200 : 25)) {
            return fmt::format("route {} local {} table main dev lo", verb, key);
        }
        // Linux tells the MTU of only one of an IPv6 route's paths, and gives all routes by one
        // nexthop object the MTU of the first that it has cached.
        const std::string mtu = is_ipv4        ? sometimes(8, {"mtu 1300", "mtu lock 1400"})
                                : length == 48 ? " mtu 1300"
                                               : "";
        return fmt::format("route {} {}{}{}", verb, key, attributes(its),
                           one_in(4) ? fmt::format(" nhid {}", object_id(its)) : mtu + paths(its));
    }

    /// Brings a link back as it was at first.
    static std::string repair(std::size_t link) {
        const std::string name = links.at(link);
        const std::string making = link == 3 ? "link add m0 link p0 type macvlan"
                                   : link == 4
                                       ? "link add x0 type veth peer name q4\nlink set q4 up"
                                       : fmt::format("link set q{} up", link);
        return fmt::format(
            "{0}\nlink set {1} up\naddress add {2}/24 dev {1}\naddress add {3}/64 dev {1} nodad",
            making, name, host(Family::ipv4, link, 1), host(Family::ipv6, link, 1));
    }

private:
    template <class T>
    T pick(std::initializer_list<T> some) {
        return std::data(some)[below(some.size())];
    }

    std::string sometimes(std::size_t count, std::initializer_list<const char*> some) {
        return one_in(count) ? fmt::format(" {}", pick(some)) : "";
    }

    static std::string host(Family family, std::size_t link, std::size_t number) {
        return family == Family::ipv4 ? fmt::format("172.16.{}.{}", link, number)
                                      : fmt::format("fd20:{}::{}", link, number);
    }

    std::size_t any_link() { return one_in(5) ? below(links.size()) : below(3); }

    std::string path(Family family) {
        const std::size_t link = any_link();
        const std::string encap =
            sometimes(30, {"encap ip id 1 dst 1.1.1.1", "encap ip id 2 dst 1.1.1.1"});
        if (one_in(8)) {
            return fmt::format("{} dev {}", encap, links.at(link));
        }
        const bool is_by_ipv6 = family == Family::ipv4 && one_in(8);
        return fmt::format("{} via {}{} dev {}{}", encap, is_by_ipv6 ? "inet6 " : "",
                           host(is_by_ipv6 ? Family::ipv6 : family, link, 2 + below(3)),
                           links.at(link), sometimes(6, {"onlink"}));
    }

    std::string paths(Family family) {
        std::string all;
        for (std::size_t count = one_in(4) ? 2 + below(2) : 0; count != 0; --count) {
            all += fmt::format(" nexthop{} weight {}", path(family), 1 + below(3));
        }
        return all.empty() ? path(family) : all;
    }

    std::string attributes(Family family) {
        std::string all =
            sometimes(4, {"proto ra", "proto bgp", "proto kernel"}) +
            sometimes(10, {"advmss 1000", "hoplimit 9", "window 9000", "rtt 5ms", "initcwnd 4",
                           "quickack 1", "features ecn", "congctl reno"});
        if (family == Family::ipv4) {
            return all + sometimes(12, {"realm 3", "scope link"}) +
                   (one_in(6) ? " src " + host(family, below(3), pick({1, 5})) : "");
        }
        return all + sometimes(5, {"pref high", "pref low", "expires 3000", "src fd20:0::1"});
    }

    /// 1 to 4 are IPv4's and 11 to 14 IPv6's, and the three after those are groups of them.
    std::size_t object_id(Family family, std::size_t count = 7) {
        return (family == Family::ipv4 ? 1 : 11) + below(count);
    }

    std::string next_hop_object() {
        const Family its = family();
        const std::size_t id = object_id(its);
        if (one_in(6)) {
            return fmt::format("nexthop del id {}", id);
        }
        if (id % 10 <= 4) {
            return fmt::format("nexthop replace id {}{}", id,
                               one_in(10) ? " blackhole" : path(its));
        }
        std::string members = std::to_string(object_id(its, 4));
        for (std::size_t count = below(3); count != 0; --count) {
            members += fmt::format("/{},{}", object_id(its, 4), 1 + below(3));
        }
        return fmt::format("nexthop replace id {} group {}{}", id, members,
                           id % 10 == 7 ? " type resilient buckets 64 idle_timer 0" : "");
    }

    std::string neighbour() {
        const std::size_t link = any_link();
        const std::string key =
            fmt::format("{} dev {}", host(family(), link, 2 + below(5)), links.at(link));
        return one_in(4) ? "neighbour del " + key
                         : fmt::format("neighbour replace {} lladdr 02:00:00:00:00:{:02x}", key,
                                       below(256));
    }

    std::string address() {
        const Family its = family();
        const std::size_t link = any_link();
        const std::string network =
            one_in(3) ? Prefix{destination(its)}.text() + " dev lo"
                      : fmt::format("{}/{} dev {}", host(its, link, pick({1, 5})),
                                    its == Family::ipv4 ? 24 : 64, links.at(link));
        return fmt::format("address {} {}", one_in(2) ? "del" : "add", network);
    }

    std::string link() {
        const std::size_t link = below(links.size());
        const char* name = links.at(link);
        switch (below(10)) {
            case 0:
                return fmt::format("link set {} down", name);
            case 1:
                return fmt::format("link set q{} down", link);
            case 2:
                return link >= 3 ? fmt::format("link del {}", name)
                                 : fmt::format("link set {} promisc {}", name, pick({"on", "off"}));
            case 3:
                return fmt::format("link set {} mtu {}", name, pick({1350, 1500, 1500}));
            default:
                return repair(link);
        }
    }

    Random random_;
};

}  // namespace hoplax::test
