#include <thread>

#include "os/cores.hpp"
#include "tests/bench/replay.hpp"
#include "text/json.hpp"
#include "text/toml.hpp"
#include "tools/traffic/pacer.hpp"

namespace hoplax::bench {
namespace {

constexpr std::string_view memif_client = "net_memif0,socket=bench";
constexpr std::string_view memif_server =
    "net_memif0,role=server,socket=bench,mac=02:00:00:00:00:01";

// The generator has the first core, and whatever it feeds has the last.

Words load_into_memif(std::string_view flags) {
    return words(fmt::format(
        "{} load 198.18.0.2:9000 --device {} --core {} --address 198.18.1.2/24 --gateway-mac "
        "02:00:00:00:00:01 --model poisson --size 24 --hops 3 --json {}",
        built("hoplax"), memif_client, allowed_cores().front(), flags));
}

Words testpmd(unsigned core, std::string_view devices, std::string_view flags) {
    return words(
        fmt::format("dpdk-testpmd --no-huge --no-pci --no-shconf --no-telemetry -m 256 --lcores "
                    "0@{0},1@{0} --vdev {1} -- "
                    "--total-num-mbufs 8192 --stats-period 1000 --no-mlockall {2}",
                    core, devices, flags));
}

void await_memif_server(const Host& host) {
    eventually([&] { return host.run("ss -Hxl").output.find("@bench") != std::string::npos; });
}

/// A real hoplaxd that forwards from memif to a null port.
class FedRouter {
public:
    FedRouter()
        : router_(host_,
                  fmt::format("cores = [{}]\nidle = 'spin'\n[[port]]\nname = 'in'\ndevice = "
                              "'{}'\n[[port]]\nname = 'out'\n"
                              "device = 'net_null0,no-rx=1'\naddresses = ['198.18.0.1/24']\n",
                              allowed_cores().back(), memif_server)) {
        router_.wait_until_ready(1);
        host_.ip("neighbour replace 198.18.0.2 dev out lladdr 02:00:00:00:00:02");
    }

    void start(const Words& command) {
        const double before = forwarded();
        feeder_.emplace(command, &host_);
        if (!eventually([&] { return forwarded() > before + 1e6; })) {
            throw Failure("{} sends nothing: {}{}", command[0], feeder_->errors(),
                          feeder_->output());
        }
    }

    /// In millions a second.
    double rate(Duration time = 1s) {
        const double before = forwarded();
        const double start = stopwatch();
        std::this_thread::sleep_for(time);
        return (forwarded() - before) / (stopwatch() - start) / 1e6;
    }

    /// The highest at which the shaper, and not the core, holds the packets back.
    double rate_with_backlog(double unshaped) {
        constexpr double wire_bits = 8 * (74 + 24);
        double good = 0;
        for (double bad = unshaped; bad - good > unshaped / 50;) {
            const double wanted = (good + bad) / 2;
            set(fmt::format("rate={:.0f}kbit", wanted * wire_bits * 1e3));
            const double dropped = dropped_in_queue();
            const double reached = rate(300ms);
            const bool stands = dropped_in_queue() - dropped > 0.02 * reached * 300'000;
            (stands && reached > 0.95 * wanted ? good : bad) = wanted;
        }
        set("rate=auto");
        return good;
    }

    void set(const std::string& key) {
        run_command({built("hoplax"), "set", "out", key, "--socket", router_.socket()});
    }

private:
    double forwarded() { return router_.show("ports")[1]["tx_packets"]; }

    double dropped_in_queue() {
        double packets = 0;
        for (const Json& drop : router_.show("drops")) {
            packets += drop["reason"] == "queue_full" ? drop["packets"].get<double>() : 0;
        }
        return packets;
    }

    Host host_;
    RouterProcess router_;
    std::optional<Process> feeder_;
};

Round into_router(const Words& command) {
    return [=]() -> std::vector<double> {
        FedRouter router;
        router.start(command);
        return {router.rate()};
    };
}

double sent_mpps(const Host& host, std::string_view flags) {
    const Json result = Json::parse(run_command(load_into_memif(flags), &host));
    return result["senders"][0]["packets_per_second"].get<double>() / 1e6;
}

/// memif holds a sender back, so what is sent is what the receiver takes.
Round into_receiver(const Words& command, std::size_t flows) {
    return [=]() -> std::vector<double> {
        const Host host;
        const Process receiver(command, &host);
        await_memif_server(host);
        return {sent_mpps(host, fmt::format("--flows {} --rate max --duration 1.5s", flows))};
    };
}

std::vector<Duration> schedule_of(std::size_t flows, double mpps, Duration end) {
    Node keys;
    keys.set(parse_setting("model=poisson"));
    Traffic traffic{.model = TrafficModel::read(keys, {})};
    traffic.speed = mpps * 1e6 / traffic.packets_per_second() / static_cast<double>(flows);
    std::deque<Source> sources;
    std::vector<Source*> all;
    while (all.size() < flows) {
        all.push_back(&sources.emplace_back(traffic.start({1, all.size(), flows})));
    }
    std::vector<Duration> times;
    Batch<Pacer::Due> due;
    for (Pacer pacer(all, end); pacer.next(); pacer.take(end, 1, due)) {
        times.push_back(*pacer.next());
    }
    return times;
}

/// In microseconds, from the most punctual packet, by another program's clock.
std::vector<double> lateness_over_memif(double mpps) {
    const std::vector<Duration> schedule = schedule_of(1000, mpps, 1s);  // and more are sent
    const Host host;
    Process clock({built("tests/arrival-clock"), std::string(memif_server), "74",
                   std::to_string(schedule.size()), std::to_string(allowed_cores().back())},
                  &host);
    await_memif_server(host);
    const Json own = Json::parse(run_command(
        load_into_memif(fmt::format("--flows 1000 --rate {}Mpps --duration 2s --no-probes", mpps)),
        &host))["senders"][0];
    if (clock.wait(10s) != 0) {
        throw Failure("not all {} packets came: {}", schedule.size(), clock.errors());
    }
    const std::string times = clock.output();
    std::vector<double> late;
    for (const Duration due : schedule) {
        late.push_back(in_seconds(load<Duration>(&times.at(late.size() * sizeof due)) - due) * 1e6);
    }
    return {quantile(late, 0.5) - quantile(late, 0), quantile(late, 0.99) - quantile(late, 0),
            own["lateness_ms"]["p50"].get<double>() * 1000,
            own["lateness_ms"]["p99"].get<double>() * 1000};
}

}  // namespace

void load_rates() {
    const auto flows = [](std::size_t count) {
        return into_router(
            load_into_memif(fmt::format("--flows {} --rate max --duration 30s", count)));
    };
    contest(
        "Into hoplaxd over memif, frames of 74 bytes", {"Mpps"},
        {{"testpmd txonly",
          into_router(testpmd(allowed_cores().front(), memif_client,
                              "--forward-mode txonly --txpkts 74 --eth-peer 0,02:00:00:00:00:01 "
                              "--tx-ip 198.18.1.2,198.18.0.2"))},
         {"1000 Poisson flows", flows(1000)},
         {"100,000 Poisson flows", flows(100'000), 1}});
    const Words receiver =
        words(fmt::format("{} load 198.18.0.2:9000 --receive-on {} --core {} --duration 1min",
                          built("hoplax"), memif_server, allowed_cores().back()));
    const Words rxonly = testpmd(allowed_cores().back(), memif_server, "--forward-mode rxonly");
    contest("Receivers, fed by hoplax load over memif", {"Mpps"},
            {{"testpmd rxonly, 1000 flows", into_receiver(rxonly, 1000)},
             {"hoplax load, 1000 flows", into_receiver(receiver, 1000)},
             {"testpmd rxonly, 100,000 flows", into_receiver(rxonly, 100'000), 2},
             {"hoplax load, 100,000 flows", into_receiver(receiver, 100'000), 2}},
            3);
}

void load_lateness() {
    const std::string load = built("hoplax") +
                             " load 10.0.1.3:9000 --device af_packet:eth0 --address 10.0.1.2/24 "
                             "--gateway-mac 02:00:00:00:00:01 --hops 1 --trace ";
    Replay hurried(300'000, 1ms);
    const double top = hurried.rate(load + hurried.trace + " --rate max").front();
    Replay paced(300'000, from_seconds(2e-3 / top));
    const auto lateness_of = [&](const std::string& command) {
        return [&, command] { return paced.lateness(command + paced.trace); };
    };
    contest(
        fmt::format(
            "Lateness on a veth pair by tcpdump, at {:.0f} kpps: half of load's top rate there",
            top / 2),
        {"p50 us", "p99 us"},
        {{"tcpreplay", lateness_of("tcpreplay -q -i eth0 --preload-pcap ")},
         {"hoplax send", lateness_of(built("hoplax") + " send 10.0.1.3:9000 --hops 1 --trace ")},
         {"hoplax load", lateness_of(load)}});
    const Round at_top = into_router(load_into_memif("--flows 1000 --rate max --duration 30s"));
    const double half = std::round(5 * quantile({at_top()[0], at_top()[0], at_top()[0]}, 0.5)) / 10;
    contest(fmt::format("Lateness over memif, 1000 flows at {} Mpps: half of its top rate", half),
            {"p50 us", "p99 us", "own p50 us", "own p99 us"},
            {{"by the receiver's clock", [&] { return lateness_over_memif(half); }}});
}

void load_backlog() {
    const auto under = [](const std::string& policy) {
        return [=]() -> std::vector<double> {
            FedRouter router;
            router.set("policy=" + policy);
            router.start(load_into_memif("--flows 1000 --rate max --duration 1min"));
            const double free = router.rate();
            return {free, router.rate_with_backlog(free)};
        };
    };
    contest("The real hoplaxd, fed by hoplax load over memif",
            {"no backlog, Mpps", "1000 waiting, Mpps"},
            {{"fifo", under("fifo")}, {"hl", under("hl")}});
}

}  // namespace hoplax::bench
