#include <linux/rtnetlink.h>

#include <thread>

#include "control/api/client.hpp"
#include "control/kernel/netlink.hpp"
#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

constexpr std::uint32_t route_count = 1'000'000;

Ipv4Address route_number(std::uint32_t number) {
    return Ipv4Address(0x1400'0000 + (number << 8));
}

/// Many to a system call, as FRR adds them.
void add_routes_in_batches(const Host& host) {
    constexpr std::uint32_t batch_size = 250;
    const Netlink netlink = host.inside([] { return Netlink(); });
    const rtmsg header{.rtm_family = AF_INET,
                       .rtm_dst_len = 24,
                       .rtm_table = RT_TABLE_MAIN,
                       .rtm_protocol = RTPROT_STATIC,
                       .rtm_type = RTN_UNICAST};
    std::string batch;
    for (std::uint32_t i = 0; i < route_count; ++i) {
        NetlinkRequest request(RTM_NEWROUTE, NLM_F_CREATE, header);
        request.with(RTA_DST, route_number(i).network_order())
            .with(RTA_GATEWAY, Ipv4Address(0xc612'0102).network_order());
        nlmsghdr& message = request.message();
        message.nlmsg_flags &= ~NLM_F_ACK;
        batch.append(reinterpret_cast<const char*>(&message), message.nlmsg_len);
        if ((i + 1) % batch_size == 0) {
            check(::send(netlink.fd(), batch.data(), batch.size(), 0), "write to netlink");
            batch.clear();
        }
    }
}

}  // namespace

void routes() {
    std::string commands;
    for (std::uint32_t i = 0; i < route_count; ++i) {
        commands += fmt::format("route add {}/24 via 198.18.1.2\n", route_number(i).text());
    }
    const auto by_ip = [&](const Host& host) { host.ip(commands); };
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
            return {stopwatch() - start, diverted() - before};
        };
    };
    contest("A million routes, while a worker forwards flat out", {"seconds", "packets lost"},
            {{"batched netlink, Linux alone", load(add_routes_in_batches, false)},
             {"batched netlink, into hoplaxd", load(add_routes_in_batches, true)},
             {"ip -batch, Linux alone", load(by_ip, false), 2},
             {"ip -batch, into hoplaxd", load(by_ip, true), 2}},
            1);
}

}  // namespace hoplax::bench
