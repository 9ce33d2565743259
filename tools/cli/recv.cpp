#include <utility>

#include "os/interface_watch.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/traffic/nic_clock.hpp"
#include "tools/traffic/receiver.hpp"
#include "tools/traffic/reverse_server.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

struct RecvOptions {
    Endpoint local{IpAddress::any(Family::ipv6)};
    std::vector<std::string> sources;
    std::uint8_t ipv6_option = hop_by_hop::default_type;
    std::string log;
    std::optional<Duration> duration;
    Duration interval = 1s;
    bool once = false;
    bool force = false;
    std::optional<Rate> reverse_rate;
    std::string nic_timestamps;
    std::size_t max_flows = Receiver::default_max_flows;
    bool json = false;
};

/// The arrivals of one interval, for the live line.
class LiveLine final : public LogSink {
public:
    void arrival(std::string_view flow, const Arrival& arrival) override {
        const Duration delay = arrival.received - arrival.sent;
        auto next = next_numbers_.find(flow);
        next = next != next_numbers_.end() ? next : next_numbers_.emplace(flow, 0).first;
        const std::uint64_t expected =
            std::exchange(next->second, std::max(next->second, arrival.number + 1));
        now_.missing += static_cast<std::int64_t>(next->second - expected) - 1;
        now_.max_delay = std::max(now_.max_delay, delay);
        now_.delay_sum += in_milliseconds(delay);
        now_.late += arrival.received > arrival.deadline ? 1 : 0;
        now_.bytes += arrival.size;
        ++now_.packets;
    }

    void sent(std::string_view /*flow*/, std::uint64_t /*packets*/) override {}
    void clock(std::string_view /*flow*/, const ClockOffset& /*clock*/) override {}
    void fact(std::string_view /*flow*/, const FlowFact& /*fact*/) override {}
    void overflows(std::uint64_t /*datagrams*/) override {}

    void print(Duration elapsed, Duration interval) {
        if (const Interval past = std::exchange(now_, {}); past.packets != 0) {
            log::info(
                "{:6.1f} s  {} packets, {} of payload, {} missing, {} late, delay mean {:.3f} max "
                "{:.3f} ms",
                in_seconds(elapsed), past.packets,
                bit_rate(8 * static_cast<double>(past.bytes) / in_seconds(interval)),
                std::max<std::int64_t>(past.missing, 0), past.late,
                past.delay_sum / static_cast<double>(past.packets),
                in_milliseconds(past.max_delay));
        }
    }

private:
    struct Interval {
        std::uint64_t packets = 0;
        std::uint64_t bytes = 0;
        std::uint64_t late = 0;
        std::int64_t missing = 0;
        double delay_sum = 0;
        Duration max_delay = Duration::min();
    };

    Interval now_;
    std::map<std::string, std::uint64_t, std::less<>> next_numbers_;
};

void print_totals(const Receiver::Totals& totals, const RecvOptions& options) {
    if (options.json) {
        print_json({{"packets", totals.packets},
                    {"bytes", totals.bytes},
                    {"flows", totals.flows},
                    {"unended_flows", totals.flows - totals.ended_flows},
                    {"nic_stamped", totals.nic_stamped},
                    {"stamp_probes", totals.stamp_probes},
                    {"strays", totals.strays},
                    {"over_limit", totals.over_limit},
                    {"socket_overflows", totals.overflows}});
    } else {
        fmt::print(options.log == "-" ? stderr : stdout,
                   "received {} packets; flows: {}; stray datagrams ignored: {}{}\n",
                   totals.packets, totals.flows, totals.strays,
                   totals.stamp_probes == 0
                       ? ""
                       : fmt::format("; STAMP probes answered: {}", totals.stamp_probes));
    }
    if (!options.nic_timestamps.empty()) {
        log::info("the NIC stamped {} of {} packets, and Linux the rest", totals.nic_stamped,
                  totals.packets);
    }
    if (totals.ended_flows != totals.flows) {
        log::warning("{} of {} flows lack their sender's final count, so the tail is unknown",
                     totals.flows - totals.ended_flows, totals.flows);
    }
    if (totals.over_limit != 0) {
        log::warning("{} datagrams of flows beyond the first {} were ignored; raise --max-flows",
                     totals.over_limit, options.max_flows);
    }
    if (totals.overflows != 0) {
        log::warning(
            "this host's socket dropped {} datagrams that the network had delivered; raise "
            "net.core.rmem_max",
            totals.overflows);
    }
}

std::vector<IpAddress> sources_of(const RecvOptions& options) {
    if (!options.sources.empty() && !options.local.address.is_multicast()) {
        throw InputError("--source picks the senders to a group, so it needs --bind GROUP");
    }
    std::vector<IpAddress> sources;
    std::ranges::transform(options.sources, std::back_inserter(sources), resolve_host);
    return sources;
}

/// Until it is time to stop. `reverse` and `writer` may be null.
void keep_receiving(const RecvOptions& options, Receiver& receiver, ReverseServer* reverse,
                    LogWriter* writer, LiveLine& live) {
    const Receiver::Totals& totals = receiver.totals();
    InterfaceWatch interface(options.local.zone);
    const auto start = steady_clock::now();
    Duration next_line = options.interval;
    Duration last_activity{};
    for (bool last = false; !last;) {
        interrupt::wait(std::array{receiver.fd()}, std::min<Duration>(options.interval, 50ms));
        const Duration now = steady_clock::now() - start;
        // Packets in a slow queue may come after the word that their flow has ended.
        const bool has_begun =
            totals.flows != 0 || (reverse != nullptr && reverse->orders_served() != 0);
        const bool all_ended = has_begun && totals.ended_flows == totals.flows &&
                               now - last_activity > 1s &&
                               (reverse == nullptr || !reverse->is_busy());
        last = interrupt::requested() || now >= options.duration.value_or(Duration::max()) ||
               (options.once && all_ended);
        const std::uint64_t before = totals.packets + totals.ended_flows;
        for (int round = 0; receiver.receive() && round < (last ? 2000 : 64); ++round) {
        }
        last_activity = totals.packets + totals.ended_flows != before ? now : last_activity;
        receiver.check_socket();
        if (interface.has_returned()) {
            receiver.move_to(interface.index());
        }
        if (reverse != nullptr) {
            reverse->attend();
        }
        if (writer != nullptr) {
            writer->flush();
        }
        if (now >= next_line) {
            live.print(now, options.interval);
            next_line = (now / options.interval + 1) * options.interval;
        }
    }
}

void recv(const RecvOptions& options) {
    interrupt::catch_signals();
    LiveLine live;
    LogSplitter sink;
    sink.sinks = {&live};
    const auto nic_clock =
        options.nic_timestamps.empty()
            ? nullptr
            : nic_clock_of(options.nic_timestamps, "taking the kernel's timestamps");
    // The port first, so that a second receiver leaves the log of the first alone.
    Receiver receiver(options.local, sink, options.max_flows, sources_of(options));
    receiver.expect_ipv6_option(options.ipv6_option);
    if (nic_clock) {
        receiver.use(*nic_clock);
    }
    const auto reverse = options.reverse_rate
                             ? std::make_unique<ReverseServer>(options.local, *options.reverse_rate)
                             : nullptr;
    std::optional<LogWriter> writer;
    if (!options.log.empty()) {
        if (!options.force) {
            move_aside(options.log);
        }
        sink.sinks.push_back(&writer.emplace(options.log));
    }
    log::info("listening on UDP port {}", options.local.port);
    keep_receiving(options, receiver, reverse.get(), writer ? &*writer : nullptr, live);
    receiver.leave_group();
    print_totals(receiver.totals(), options);
}

}  // namespace

void add_recv(Command& hoplax) {
    Command command = hoplax.subcommand(
        "recv", "Receive the flows of `hoplax send`, log each arrival, and answer STAMP");
    auto& options = command.state<RecvOptions>();
    command.add({"--port", "PORT", "The UDP port to listen on", true}, options.local.port,
                parse_integer, 1, 65'535);
    command.add({"--log", "FILE", "Where to write the log that `hoplax report` reads"},
                options.log);
    command.flag("--force", options.force,
                 "Write over a file of that name, instead of moving it aside");
    command.add({"--bind", "ADDRESS", "Listen on this address only, or join this multicast group"},
                options.local.address, resolve_host);
    command.add({"--interface", "NAME", "Where to join that group, or that link-local address is"},
                options.local.zone, index_of_interface);
    command.add({"--source", "ADDRESS", "Join that group for this sender alone; once for each"},
                options.sources);
    add_ipv6_option(command, options.ipv6_option);
    command.add({"--duration", "TIME", "Stop after this long (default: at Ctrl-C)"},
                options.duration, parse_duration, 1ms, 24h * 365);
    command.flag("--once", options.once, "Stop when every flow that has started has ended");
    command.add({"--interval", "TIME", "Between live lines (default: 1s)"}, options.interval,
                parse_duration, 10ms, 24h);
    command.add({"--max-flows", "N", "Ignore flows beyond this many (default: 10000)"},
                options.max_flows, parse_integer, 1, 100'000);
    command.add(
        {.names = "--allow-reverse",
         .value = "[RATE]",
         .help = "Send back what `send --reverse` asks for, up to this rate (default: 100Mbit)",
         .bare = "100Mbit"},
        options.reverse_rate, parse_rate);
    command.add({"--nic-timestamps", "INTERFACE", "Take this NIC's timestamps, if it has them"},
                options.nic_timestamps);
    add_json_flag(command, options.json);
    command.action([&options] { recv(options); });
}

}  // namespace hoplax::cli
