// How soon a change in Linux shows in what the workers send.

#include <thread>

#include "control/api/client.hpp"
#include "control/kernel/links.hpp"
#include "control/kernel/neighbours.hpp"
#include "control/kernel/routes.hpp"
#include "tests/bench/contest.hpp"
#include "tests/support/many_routes.hpp"
#include "text/json.hpp"
#include "text/units.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

/// A real hoplaxd between two hosts.
class ChangingRouter {
public:
    explicit ChangingRouter(std::uint32_t routes) {
        join(a_, "eth0", middle_, "wa");
        join(b_, "eth0", middle_, "wb");
        a_.join_ipv4("eth0", 1);
        b_.join_ipv4("eth0", 2);
        b_.ip(
            "route add local 40.0.0.0/8 dev lo\nroute add local 100.0.0.0/8 dev lo\n"
            "address add 10.0.2.3/24 dev eth0");
        router_
            .emplace(
                middle_,
                "max_routes = 1100000\n"
                "[[port]]\nname = 'left'\ndevice = 'af_packet:wa'\naddresses = ['10.0.1.1/24']\n"
                "[[port]]\nname = 'right'\ndevice = 'af_packet:wb'\naddresses = ['10.0.2.1/24']")
            .wait_until_ready(2);
        right_ = kernel::find_link(netlink_, "right")->index;
        mac_of_b_ = b_.mac_of("eth0");
        kernel::set_neighbour(netlink_, right_, ip("10.0.2.2"), mac_of_b_);
        middle_.ip(
            "route add blackhole 40.0.0.0/8\nroute add blackhole 41.0.0.0/8\n"
            "route add blackhole default metric 1000");
        add_routes_in_batches(middle_, routes, ip("10.0.2.2"));
        wait_for_dump();
    }

    /// Has all routes read again and again, until the thread is stopped.
    std::jthread dump_meanwhile() {
        return std::jthread([this](const std::stop_token& stop) {
            Netlink own = middle_.inside([] { return Netlink(); });
            for (std::uint32_t turn = 0; !stop.stop_requested(); ++turn) {
                kernel::set_mtu(own, right_, 1400 + turn % 2);
                wait_for_dump();
            }
        });
    }

    // Each makes a change, and gives the milliseconds until a packet shows it.

    double new_neighbour() {
        kernel::set_neighbour(netlink_, right_, ip("10.0.2.3"), MacAddress(0x0200'0000'0002));
        std::this_thread::sleep_for(100ms);
        kernel::set_neighbour(netlink_, right_, ip("10.0.2.3"), mac_of_b_);
        return time_to_reach(at_b_, ip("10.0.2.3"));
    }

    double new_route() {
        const Ipv4Address host(0x2800'0001 + (++changes_ << 8));
        kernel::add_static_route(netlink_, {Prefix{host}.widened(24), right_, ip("10.0.2.2")});
        return time_to_reach(at_b_, host);
    }

    /// It holds all the others.
    double new_wide_route(std::uint8_t length) {
        const kernel::StaticRoute route{{Ipv4Address(), length}, right_, ip("10.0.2.2")};
        kernel::add_static_route(netlink_, route);
        const double time = time_to_reach(at_b_, ip("100.0.0.1"));
        kernel::remove_static_route(netlink_, route);
        router_->show("neighbours");  // which is answered once that has been taken in
        return time;
    }

    double new_address() {
        const Ipv4Address host(0x2900'0000 + ++changes_);
        kernel::add_address(netlink_, right_, {host});
        return time_to_reach(at_router_, host);
    }

    double answer_of_socket() {
        const double start = stopwatch();
        router_->show("ports");
        return (stopwatch() - start) * 1000;
    }

private:
    void wait_for_dump() const {
        Client(router_->socket()).ask({{"command", "show"}, {"what", "routes"}});
    }

    /// Until the change is in the workers' tables, a blackhole or a wrong MAC takes each packet.
    double time_to_reach(Inbox& inbox, Ipv4Address host) {
        const WallTime start = wall_now();
        const Descriptor socket = a_.udp_to(Endpoint{host, 9000}.text());
        std::vector<Received> first;
        while (first.empty() && wall_now() < start + 20s) {
            send_datagram(socket, {1});
            first = receive(inbox, 1, 1ms);
        }
        receive(inbox, SIZE_MAX, 20ms);
        return in_seconds(first.at(0).time - start) * 1000;
    }

    Host a_;
    Host b_;
    Host middle_;
    std::optional<RouterProcess> router_;
    Netlink netlink_ = middle_.inside([] { return Netlink(); });
    Inbox at_b_ = b_.listen(9000);
    Inbox at_router_ = middle_.listen(9000);
    int right_ = 0;
    MacAddress mac_of_b_;
    std::uint32_t changes_ = 0;
};

}  // namespace

void changes() {
    ChangingRouter small(0);
    ChangingRouter large(1'000'000);
    const auto worst_of_twenty = [](ChangingRouter& router, bool during_dumps) -> Round {
        return [&router, during_dumps] {
            const std::jthread dumping = during_dumps ? router.dump_meanwhile() : std::jthread();
            std::vector<double> worst(5);
            for (int i = 0; i < 20; ++i) {
                const std::array times{router.new_neighbour(), router.new_route(),
                                       router.new_wide_route(i % 2), router.new_address(),
                                       router.answer_of_socket()};
                std::ranges::transform(worst, times, worst.begin(), std::ranges::max);
            }
            return worst;
        };
    };
    contest("The slowest of 20 changes to reach the fast path, in ms",
            {"neighbour", "route", "a /0 or /1", "address", "show ports"},
            {{"no routes", worst_of_twenty(small, false)},
             {"a million routes", worst_of_twenty(large, false)},
             {"a million, while they are read again", worst_of_twenty(large, true)}});
}

}  // namespace hoplax::bench
