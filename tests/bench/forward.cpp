#include <linux/rtnetlink.h>
#include <sys/prctl.h>

#include <filesystem>
#include <thread>

#include "control/api/client.hpp"
#include "control/kernel/netlink.hpp"
#include "os/cores.hpp"
#include "tests/bench/contest.hpp"
#include "tests/support/host.hpp"
#include "tests/support/workload.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;
using Round = std::function<std::vector<double>()>;

const Scratch& files() {
    static const Scratch scratch;
    return scratch;
}

std::string looped(const Workload& workload) {
    static int made = 0;
    return fmt::format("net_pcap{},rx_pcap={},infinite_rx=1", workload.device,
                       files().write(std::to_string(made++), workload.pcap()));
}

/// A program that prints its own rate.
Round rate_of(const std::string& command) {
    return [command]() -> std::vector<double> {
        const std::string output = run_command(words(command));
        return {std::stod(output.substr(output.rfind("Mpps ") + 5))};
    };
}

Round l3fwd() {
    const std::string program = built("tests/l3fwd");
    if (!std::filesystem::exists(program)) {
        run_command({in_source("tests/bench/build-l3fwd.sh"), program});
    }
    return rate_of(
        fmt::format("{0} -l {1} --no-huge --no-pci --no-shconf --no-telemetry -m 768 --vdev {2} "
                    "--vdev net_null0,no-rx=1 "
                    "-- -p 3 --parse-ptype --config (0,0,{1}),(1,0,{1})",
                    program, allowed_cores().back(), looped({})));
}

Round loop(const std::string& flags, const Workload& workload = {}) {
    return rate_of(fmt::format("{} {} {}", built("tests/hoplax-loop"), looped(workload), flags));
}

/// The shipped worker, with packets waiting.
Round held(std::size_t backlog, const Workload& workload = {},
           const std::string& flags = "--policy hl") {
    return loop(fmt::format("--backlog {} {}", backlog, flags), workload);
}

Round with_small_pages(const Round& round) {
    return [round] {
        prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
        auto result = round();
        prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
        return result;
    };
}

/// A real hoplaxd, with a looping port for each workload and a null port for each network.
class LoopedRouter {
public:
    LoopedRouter(std::size_t workers, const std::vector<Workload>& inputs,
                 const std::string& more = "") {
        const std::vector<unsigned> cores = allowed_cores();
        std::string config =
            fmt::format("cores = [{}{}]\nidle = 'spin'\n{}\n", cores.back(),
                        workers == 1 ? "" : fmt::format(", {}", cores.front()), more);
        std::string neighbours;
        for (const Workload& input : inputs) {
            config += fmt::format("[[port]]\nname = 'in{}'\ndevice = '{}'\n", input.device,
                                  looped(input));
            if (input.network == input.device + 1) {
                config += fmt::format(
                    "[[port]]\nname = 'out{0}'\ndevice = 'net_null{0},no-rx=1'\naddresses = "
                    "['198.18.{0}.1/24']\n",
                    input.network);
                neighbours += fmt::format(
                    "neighbour replace 198.18.{0}.2 dev out{0} lladdr 02:00:00:00:00:02\n",
                    input.network);
            }
        }
        router.emplace(host, config).wait_until_ready(2);
        host.ip(neighbours);
        std::this_thread::sleep_for(300ms);
    }

    double sum_of(const char* key) {
        double sum = 0;
        for (const Json& port : router->show("ports")) {
            sum += port[key].get<double>();
        }
        return sum;
    }

    std::vector<double> rate() {
        const double before = sum_of("tx_packets");
        const double start = stopwatch();
        std::this_thread::sleep_for(700ms);
        return {(sum_of("tx_packets") - before) / (stopwatch() - start) / 1e6};
    }

    Host host;
    std::optional<RouterProcess> router;
};

Round daemon(std::size_t workers, const std::vector<Workload>& inputs) {
    return [=] { return LoopedRouter(workers, inputs).rate(); };
}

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

void forward() {
    contest("One core, 64-byte frames with the option", {"Mpps"},
            {{"l3fwd", l3fwd()},
             {"receive and transmit only", loop("--peer bare")},
             {"hoplaxd, hl", daemon(1, {{}})},
             {"hoplaxd, hl, small pages", with_small_pages(daemon(1, {{}}))},
             {"hl, 1000 waiting", held(1000)},
             {"hl, 1000 waiting, small pages", with_small_pages(held(1000))},
             {"rte_sched, 1000 waiting", loop("--peer rte_sched --backlog 1000")},
             {"hl, 1000 waiting", held(1000), 6}},
            7);
}

void backlog() {
    std::vector<Contender> depths;
    for (const std::size_t waiting : {0, 100, 1000, 10'000, 100'000}) {
        const std::size_t peer = depths.size();
        depths.push_back(
            {fmt::format("fifo, {} waiting", waiting), held(waiting, {}, "--policy fifo"), peer});
        depths.push_back({fmt::format("hl, {} waiting", waiting), held(waiting), peer});
    }
    depths.push_back({"hl, 100000 waiting, random deadlines",
                      held(100'000, {.random_budgets = true}), depths.size() - 2});
    contest("By backlog", {"Mpps"}, depths, 3);
    contest("hl with 1000 waiting, by traffic", {"Mpps"},
            {{"8 hop counts, 3 budgets", held(1000)},
             {"1 hop count", held(1000, {.hop_counts = 1})},
             {"32 hop counts", held(1000, {.hop_counts = 32})},
             {"sorted deadlines", held(1000, {.budgets = 1})},
             {"random deadlines", held(1000, {.random_budgets = true})},
             {"half marked", held(1000, {.marked_share = 0.5})},
             {"none marked", held(1000, {.marked_share = 0})},
             {"marked by a [[mark]] rule", held(1000, {.marked_share = 0}, "--mark")},
             {"IMIX", held(1000, {.frame_size = 0})},
             {"1500 bytes", held(1000, {.frame_size = 1500})},
             {"a million routes", held(1000, {.scattered = true}, "--routes 1000000")},
             {"twofold overload, packets in", held(1000, {}, "--overload")}},
            3);
}

void scheduler() {
    fmt::print("\nThe scheduler alone\n\n{}", run_command({built("tests/scheduler-bench")}));
}

void cores() {
    contest("hoplaxd on two cores", {"Mpps"},
            {{"one worker", daemon(1, {{}})},
             {"two workers, two port pairs", daemon(2, {{}, {.network = 2, .device = 1}})},
             {"two workers, one port out", daemon(2, {{}, {.device = 1}})}});
}

void routes() {
    std::string commands;
    for (std::uint32_t i = 0; i < route_count; ++i) {
        commands += fmt::format("route add {}/24 via 198.18.1.2\n", route_number(i).text());
    }
    const auto by_ip = [&](const Host& host) { host.ip(commands); };
    const auto load = [](const std::function<void(const Host&)>& add, bool with_router) -> Round {
        return [=]() -> std::vector<double> {
            LoopedRouter net(1, {{}}, "max_routes = 1100000");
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
