#include "tests/bench/looped_router.hpp"

#include <numeric>
#include <set>
#include <thread>

#include "control/api/client.hpp"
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

std::vector<std::uint32_t> networks_of(const test::Workload& workload) {
    std::vector<std::uint32_t> all(workload.networks);
    std::iota(all.begin(), all.end(), workload.network);
    return all;
}

}  // namespace

std::string mark_rules(std::string_view port, const std::vector<std::string>& filters,
                       std::string_view keys) {
    std::string text;
    for (const std::string& filter : filters) {
        text += fmt::format("[[mark]]\nport = '{}'\nfilter = '{}'\ndeadline = '150ms'\n{}\n", port,
                            filter, keys);
    }
    return text;
}

std::string drop_rules(std::string_view port, const std::vector<std::string>& filters) {
    std::string text;
    for (const std::string& filter : filters) {
        text += fmt::format("[[drop]]\nport = '{}'\nfilter = '{}'\n", port, filter);
    }
    return text;
}

std::string looped(const test::Workload& workload) {
    static const test::Scratch files;
    const std::string frames = workload.pcap();
    // Named for what it holds, so that a reload finds the same device.
    return fmt::format("net_pcap{},rx_pcap={},infinite_rx=1", workload.device,
                       files.write(std::to_string(std::hash<std::string>()(frames)), frames));
}

std::string LoopedRouter::Plan::config(ShortNtp origin) const {
    const std::vector<unsigned> cores = allowed_cores();
    std::string text = fmt::format("cores = [{}{}]\nidle = 'spin'\n{}\n", cores.back(),
                                   workers == 1 ? "" : fmt::format(", {}", cores.front()), router);
    text += has_ipv6 ? "ipv6_forwarding = true\n" : "";
    std::set<std::uint32_t> networks;
    for (test::Workload input : inputs) {
        input.origin = origin;
        const std::string device = has_neighbour ? with_wire(looped(input)) : looped(input);
        text +=
            fmt::format("[[port]]\nname = 'in{}'\ndevice = '{}'\n{}\n", input.device, device, in);
        for (const std::uint32_t network : networks_of(input)) {
            if (networks.insert(network).second) {
                text += fmt::format(
                    "[[port]]\nname = 'out{0}'\ndevice = 'net_null{0},no-rx=1'\naddresses = "
                    "['198.18.{0}.1/24']\n{1}\n",
                    network, out);
            }
        }
    }
    return text + mark_rules("in0", filters) + drop_rules("in0", drop_filters) + tables;
}

LoopedRouter::LoopedRouter(const Plan& plan) : origin_(ShortNtp::at(wall_now() + 10min)) {
    std::string neighbours;
    for (const test::Workload& input : plan.inputs) {
        for (const std::uint32_t network : networks_of(input)) {
            neighbours += fmt::format(
                "neighbour replace 198.18.{0}.2 dev out{0} lladdr 02:00:00:00:00:02\n", network);
        }
    }
    host.sysctl("ipv6/conf/default/disable_ipv6", plan.has_ipv6 ? 0 : 1);
    if (plan.has_neighbour) {
        join(host, "wire", neighbour.emplace(), "eth0");
    }
    router.emplace(host, plan.config(origin_)).wait_until_ready(2);
    host.ip(neighbours + plan.commands);
    std::this_thread::sleep_for(300ms);
}

double LoopedRouter::reload(const Plan& plan) {
    router->write_config(plan.config(origin_));
    const double start = stopwatch();
    Client(router->socket()).ask({{"command", "reload"}});
    return stopwatch() - start;
}

double LoopedRouter::sum_of(const std::string& key) {
    double sum = 0;
    for (const Json& port : router->show("ports")) {
        sum += port.at(key).get<double>();
    }
    return sum;
}

Reading LoopedRouter::read() {
    const auto sums = [this] {
        Reading now;
        for (const Json& port : router->show("ports")) {
            for (const auto& [key, value] : port.items()) {
                now[key] += value.is_number() ? value.get<double>() : 0;
            }
        }
        now["seconds"] = stopwatch();
        return now;
    };
    Reading before = sums();
    std::this_thread::sleep_for(700ms);
    Reading rise = sums();
    for (auto& [key, value] : rise) {
        value -= before[key];
    }
    return rise;
}

double LoopedRouter::rate_of(const std::string& key) {
    return bench::rate_of(read(), key);
}

}  // namespace hoplax::bench
