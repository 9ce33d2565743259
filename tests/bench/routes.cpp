#include <thread>

#include "control/api/client.hpp"
#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"
#include "tests/support/many_routes.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

constexpr std::uint32_t route_count = 1'000'000;

}  // namespace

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
