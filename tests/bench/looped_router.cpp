#include "tests/bench/looped_router.hpp"

#include <set>
#include <thread>

#include "os/cores.hpp"
#include "tests/bench/contest.hpp"
#include "text/json.hpp"

namespace hoplax::bench {

using namespace std::chrono_literals;

namespace {

/// DPDK's failsafe port receives from each of its devices in turn.
std::string with_wire(const std::string& device) {
    return fmt::format("net_failsafe0,dev({}),dev(net_af_packet0,iface=wire)", device);
}

}  // namespace

std::string looped(const test::Workload& workload) {
    static const test::Scratch files;
    static int made = 0;
    return fmt::format("net_pcap{},rx_pcap={},infinite_rx=1", workload.device,
                       files.write(std::to_string(made++), workload.pcap()));
}

LoopedRouter::LoopedRouter(const Plan& plan) {
    const std::vector<unsigned> cores = allowed_cores();
    std::string config =
        fmt::format("cores = [{}{}]\nidle = 'spin'\n{}\n", cores.back(),
                    plan.workers == 1 ? "" : fmt::format(", {}", cores.front()), plan.router);
    config += plan.has_ipv6 ? "ipv6_forwarding = true\n" : "";
    std::string neighbours;
    std::set<std::uint32_t> networks;
    for (test::Workload input : plan.inputs) {
        input.origin = ShortNtp::at(wall_now() + 10min);
        const std::string device = plan.has_neighbour ? with_wire(looped(input)) : looped(input);
        config += fmt::format("[[port]]\nname = 'in{}'\ndevice = '{}'\n{}\n", input.device, device,
                              plan.in);
        for (std::uint32_t network = input.network; network < input.network + input.networks;
             ++network) {
            if (networks.insert(network).second) {
                config += fmt::format(
                    "[[port]]\nname = 'out{0}'\ndevice = 'net_null{0},no-rx=1'\naddresses = "
                    "['198.18.{0}.1/24']\n{1}\n",
                    network, plan.out);
                neighbours += fmt::format(
                    "neighbour replace 198.18.{0}.2 dev out{0} lladdr 02:00:00:00:00:02\n",
                    network);
            }
        }
    }
    for (const std::string& filter : plan.filters) {
        config +=
            fmt::format("[[mark]]\nport = 'in0'\nfilter = '{}'\ndeadline = '150ms'\n", filter);
    }
    for (const std::string& filter : plan.drop_filters) {
        config += fmt::format("[[drop]]\nport = 'in0'\nfilter = '{}'\n", filter);
    }
    host.sysctl("ipv6/conf/default/disable_ipv6", plan.has_ipv6 ? 0 : 1);
    if (plan.has_neighbour) {
        join(host, "wire", neighbour.emplace(), "eth0");
    }
    router.emplace(host, config + plan.tables).wait_until_ready(2);
    host.ip(neighbours + plan.commands);
    std::this_thread::sleep_for(300ms);
}

double LoopedRouter::sum_of(const std::string& key) {
    double sum = 0;
    for (const Json& port : router->show("ports")) {
        sum += port.at(key).get<double>();
    }
    return sum;
}

double LoopedRouter::rate_of(const std::string& key) {
    const double before = sum_of(key);
    const double start = stopwatch();
    std::this_thread::sleep_for(700ms);
    return (sum_of(key) - before) / (stopwatch() - start) / 1e6;
}

}  // namespace hoplax::bench
