#include <thread>

#include "os/cores.hpp"
#include "tests/bench/contest.hpp"
#include "tests/support/host.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace test;

/// Two hosts on veth pairs, with a router between: Linux's if `driver` is empty.
class Path {
public:
    Path(const std::string& driver, bool spins) {
        std::string config =
            spins ? fmt::format("idle = 'spin'\ncores = [{}]\n", allowed_cores().back()) : "";
        for (const int side : {1, 2}) {
            const Host& host = side == 1 ? from_ : to_;
            join(host, "eth0", middle_, fmt::format("wire{}", side));
            host.ip(fmt::format(
                "address add 10.0.{0}.2/24 dev eth0\nroute add default via 10.0.{0}.1", side));
            config += fmt::format(
                "[[port]]\nname = '{2}'\ndevice = '{1}:wire{0}'\naddresses = "
                "['10.0.{0}.1/24']\nrate = '10Gbit'\n",
                side, driver, side == 1 ? "left" : "right");
        }
        if (driver.empty()) {
            middle_.sysctl("ipv4/ip_forward", 1);
            middle_.ip("address add 10.0.1.1/24 dev wire1\naddress add 10.0.2.1/24 dev wire2");
            run_command(words("tc -batch -"), &middle_,
                        "qdisc add dev wire2 root handle 1: htb default 1\nclass add dev wire2 "
                        "classid 1:1 htb rate 10gbit burst 1m cburst 1m\n");
        } else {
            router_.emplace(middle_, config).wait_until_ready(2);
        }
    }

    /// The report's total, and the seconds that sending took.
    std::pair<Json, double> carry(const std::string& traffic) {
        const std::string hoplax =
            fmt::format("taskset -c {} {}", allowed_cores().front(), built("hoplax"));
        Process receiver(words(hoplax + " recv --port 9000 --log " + scratch_.file("log")), &to_);
        eventually([&] { return !receiver.errors().empty(); });
        const Json sent = Json::parse(run_command(
            words(hoplax + " send 10.0.2.2:9000 --hops 1 --json --spin 0 --size 24 " + traffic),
            &from_));
        receiver.stop();
        return {hoplax_json({"report", scratch_.file("log")})["runs"][0]["total"], sent["seconds"]};
    }

    void add_firewall() {
        run_command({"nft", "-f", in_source("examples/firewall.nft")}, &middle_);
        std::this_thread::sleep_for(std::chrono::seconds(1));
    }

    /// In Gbit/s.
    double tcp_rate() {
        Process server(words("iperf3 --server --one-off --forceflush"), &to_);
        eventually([&] { return !server.output().empty(); });
        const Json result = Json::parse(run_command(
            words("iperf3 --client 10.0.2.2 --congestion cubic --time 3 --omit 1 --json"), &from_));
        return result["end"]["sum_received"]["bits_per_second"].get<double>() / 1e9;
    }

private:
    Scratch scratch_;
    Host from_;
    Host middle_;
    Host to_;
    std::optional<RouterProcess> router_;
};

}  // namespace

void veth() {
    const auto on = [](const std::string& driver, bool spins) {
        return [=]() -> std::vector<double> {
            Path path(driver, spins);
            const Json delay =
                path.carry("--model poisson --interval 1ms --duration 2s").first["delay_ms"];
            const auto [flood, seconds] =
                path.carry("--model constant --interval 1us --duration 100ms");
            return {1000 * delay["p50"].get<double>(), 1000 * delay["p99"].get<double>(),
                    flood["received"].get<double>() / seconds / 1000};
        };
    };
    contest("From socket to socket across one router, unloaded and then flooded",
            {"p50 us", "p99 us", "kpps"},
            {{"Linux with HTB", on("", false)},
             {"af_xdp, spinning", on("af_xdp", true)},
             {"af_xdp, sleeping", on("af_xdp", false)},
             {"af_packet, sleeping", on("af_packet", false)}},
            3);
}

void firewall() {
    const auto on = [](const std::string& driver, bool has_firewall) {
        return [=] {
            Path path(driver, false);
            if (has_firewall) {
                path.add_firewall();
            }
            return std::vector{path.tcp_rate()};
        };
    };
    contest("One TCP connection across one router", {"Gbit/s"},
            {{"af_packet, fast path", on("af_packet", false)},
             {"af_packet, firewall and NAT", on("af_packet", true)},
             {"af_xdp, fast path", on("af_xdp", false), 2},
             {"af_xdp, firewall and NAT", on("af_xdp", true), 2}},
            3);
}

}  // namespace hoplax::bench
