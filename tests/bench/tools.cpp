#include "tests/bench/contest.hpp"
#include "tests/bench/replay.hpp"
#include "text/json.hpp"
#include "tools/report/log.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

/// `recv` writes its rows in order of arrival. Any other log must be sorted.
std::string write_log(const Scratch& scratch, std::uint64_t rows, bool in_order) {
    std::string path = scratch.file(fmt::format("{}-{}.log", rows, in_order));
    LogWriter writer(path);
    Random random(1);
    const std::array<std::string_view, 4> flows{"a", "b", "c", "d"};
    WallTime received;
    for (std::uint64_t row = 0; row < rows; ++row) {
        const WallTime sent(1'800'000'000s + row * 5ms);
        received = std::max(sent + random.exponential(10ms), in_order ? received : sent);
        writer.arrival(flows.at(row % 4),
                       {row / 4 * 101 / 100, sent, received, sent + 50ms, 172, 0});
    }
    writer.flush();
    return path;
}

}  // namespace

void send() {
    const std::string sender = built("hoplax") + " send 10.0.1.3:9000 --hops 1 --trace ";
    const std::string peer = "tcpreplay -q -i eth0 --preload-pcap ";
    Replay paced(2000, 1ms);
    contest("Lateness against the schedule, 1000 packets a second at random", {"p50 us", "p99 us"},
            {{"tcpreplay", [&] { return paced.lateness(peer + paced.trace); }},
             {"hoplax send", [&] { return paced.lateness(sender + paced.trace); }}});
    Replay hurried(300'000, 1ms);
    contest(
        "Top packet rate", {"kpps"},
        {{"tcpreplay", [&] { return hurried.rate(peer + "--topspeed " + hurried.trace); }},
         {"hoplax send", [&] { return hurried.rate(sender + hurried.trace + " --speed 1e6"); }}});
}

void sim() {
    const auto on = [](const std::string& example, const std::string& flags) {
        return [=]() -> std::vector<double> {
            const double start = stopwatch();
            const Json run = hoplax_json(words(
                fmt::format("sim {} {}", in_source("examples/" + example), flags)))["runs"][0];
            const double seconds = stopwatch() - start;
            double hops = 0;
            for (const Json& flow :
                 run["flows"]) {  // "3-hop" and so on, or the symmetric network's "all"
                hops += flow["received"].get<double>() *
                        (flow["flow"] == "all" ? 5 : std::stoi(flow["flow"].get<std::string>()));
            }
            return {hops / seconds / 1e6};
        };
    };
    contest("hoplax sim under hl on one core, with its report", {"million packet-hops/s"},
            {{"symmetric.toml", on("symmetric.toml", "--seed 1")},
             {"tandem.toml", on("tandem.toml", "--warmup 0"), 1}},
            3);
}

void report() {
    const Scratch scratch;
    const auto on_rows = [&](std::uint64_t rows, bool in_order = true) {
        return [rows, log = write_log(scratch, rows, in_order)]() -> std::vector<double> {
            const auto [seconds, bytes] = cost_of({built("hoplax"), "report", log});
            return {seconds, bytes / static_cast<double>(rows)};
        };
    };
    contest("hoplax report", {"seconds", "bytes a row"},
            {{"1 million rows", on_rows(1'000'000)},
             {"10 million rows", on_rows(10'000'000)},
             {"1 million, out of order", on_rows(1'000'000, false)}},
            3);
}

void models() {
    const auto on = [](const std::string& call) {
        return [=]() -> std::vector<double> {
            const auto [seconds, bytes] = cost_of(words(built("hoplax") + " model " + call));
            return {seconds, bytes / 1e6};
        };
    };
    contest(
        "hoplax model", {"seconds", "MB"},
        {{"bursty, 55 sources", on("bursty --sources 55 --rate 0.04167 --turn-off 0.002145 "
                                   "--turn-on 0.001162 --buffer 3")},
         {"admission, 246,576 states",
          on("admission --capacity 350 --bandwidths 2,2.5 --rates 87.5,70 --min-ratio 0.05"), 1}},
        3);
}

}  // namespace hoplax::bench
