#include <set>
#include <thread>

#include "control/api/client.hpp"
#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"
#include "tests/support/many_routes.hpp"
#include "text/json.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

constexpr std::uint32_t route_count = 1'000'000;

/// 200,000 in clusters, as on the Internet: 40,000 of /32, each with a /40 and three of /48.
std::set<Prefix> many_ipv6_routes() {
    Random random(1);
    std::set<Prefix> all;
    while (all.size() < 200'000) {
        Ipv6Address address;
        store_be32(address.bytes.data(),
                   0x2400'0000 +
                       static_cast<std::uint32_t>(random.below(5) << 25 | random.below(1 << 20)));
        for (const int length : {32, 40, 48, 48, 48}) {
            store_be16(&address.bytes[4], static_cast<std::uint16_t>(random.below(1 << 16)));
            all.insert(all.size() < 200'000 ? Prefix{address}.widened(length) : *all.begin());
        }
    }
    return all;
}

/// The first page of routes comes only when no dump is under way.
void wait_for_dumps(const LoopedRouter& net) {
    for (double asked = 0; stopwatch() - asked > 1;) {
        asked = stopwatch();
        Client(net.router->socket()).ask({{"command", "show"}, {"what", "routes"}});
    }
}

}  // namespace

void ipv6_routes() {
    const std::set<Prefix> all = many_ipv6_routes();
    const auto load = [&](bool with_router) -> Round {
        return [&all, with_router]() -> std::vector<double> {
            LoopedRouter net(
                {.inputs = {{.ipv6_share = 1}},
                 .router = "max_routes = 220000",
                 .commands = "route add 2001:200:0:1::/64 via fe80::2 dev out1\nneighbour replace "
                             "fe80::2 dev out1 lladdr 02:00:00:00:00:02",
                 .has_ipv6 = true});
            if (!with_router) {
                net.router->process().stop();
                net.host.ip("link add out1 up type veth\nlink set veth0 up");
            }
            const auto diverted = [&] {
                return with_router ? net.sum_of("dropped") + net.sum_of("to_linux") : 0;
            };
            const double before = diverted();
            const double start = stopwatch();
            add_routes_in_batches(net.host, {all.begin(), all.end()}, ip6("fe80::2"), "out1");
            const Json last{{"command", "show"},
                            {"what", "routes"},
                            {"after", std::next(all.rbegin())->text()}};
            while (with_router &&
                   Client(net.router->socket()).ask(last)["routes"][0]["action"] != "forward") {
                std::this_thread::sleep_for(100ms);
            }
            if (with_router) {
                wait_for_dumps(net);
            }
            return {stopwatch() - start, diverted() - before,
                    with_router
                        ? static_cast<double>(resident_bytes(net.router->process().pid())) / 1e6
                        : 0};
        };
    };
    contest("200,000 IPv6 routes, while a worker forwards IPv6 flat out",
            {"seconds", "packets lost", "MB"},
            {{"Linux alone", load(false)}, {"into hoplaxd", load(true)}}, 3);
}

void routes() {
    std::string commands;
    for (std::uint32_t i = 0; i < route_count; ++i) {
        commands += fmt::format("route add {}/24 via 198.18.1.2\n", route_number(i).text());
    }
    const auto by_ip = [&](const Host& host) { host.ip(commands); };
    const auto by_netlink = [](const Host& host) {
        add_routes_in_batches(host, route_count, ip("198.18.1.2"));
    };
    const auto load = [](const std::function<void(const Host&)>& add, bool with_router) -> Round {
        return [=]() -> std::vector<double> {
            LoopedRouter net({.router = "max_routes = 1100000"});
            if (!with_router) {
                net.router->process().stop();
                net.host.ip(
                    "link add out1 up type veth\nlink set veth0 up\naddress add 198.18.1.1/24 dev "
                    "out1");
            }
            const auto diverted = [&] {
                return with_router ? net.sum_of("dropped") + net.sum_of("to_linux") : 0;
            };
            const double before = diverted();
            const double start = stopwatch();
            add(net.host);
            const Json last{{"command", "show"},
                            {"what", "routes"},
                            {"after", route_number(route_count - 2).text() + "/24"}};
            while (with_router && Client(net.router->socket()).ask(last)["routes"][0]["to"] !=
                                      route_number(route_count - 1).text() + "/24") {
                std::this_thread::sleep_for(100ms);
            }
            if (with_router) {
                wait_for_dumps(net);
            }
            return {stopwatch() - start, diverted() - before};
        };
    };
    contest("A million routes, while a worker forwards flat out", {"seconds", "packets lost"},
            {{"batched netlink, Linux alone", load(by_netlink, false)},
             {"batched netlink, into hoplaxd", load(by_netlink, true)},
             {"ip -batch, Linux alone", load(by_ip, false), 2},
             {"ip -batch, into hoplaxd", load(by_ip, true), 2}},
            1);
}

}  // namespace hoplax::bench
