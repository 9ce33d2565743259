// The real hoplaxd, with streams that real messages have set up and keep refreshing.

#include "os/error.hpp"
#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"
#include "tests/support/rsvp.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t stream_count = 10'000;
constexpr std::uint32_t host_count = stream_count / test::Workload::sockets_per_host;

enum class Role : std::uint8_t { middle, streams_only, first };

/// With room for each stream's part of 60 Mpps.
std::vector<test::Bytes> paths_for(Role role, MacAddress router) {
    streams::Message path = test::sample_message(streams::Message::Type::path);
    path.key.destination = test::ip("198.18.1.2");
    path.spec = {{2'400'000}, {2'400'000}, 30'000, 50, 100ms};
    path.count = role == Role::first ? streams::Count{} : streams::Count{1, 1};
    std::vector<test::Bytes> frames;
    for (std::uint32_t i = 0; i < stream_count; ++i) {
        // The hosts take turns, since each has a rate limit of its own.
        std::tie(path.key.source, path.key.source_port) = test::Workload::socket(
            i % host_count * test::Workload::sockets_per_host + i / host_count);
        frames.push_back(test::frame_of(path, {}, router));
    }
    return frames;
}

/// Sends them round and round.
std::jthread repeating(const test::Host& host, const std::vector<test::Bytes>& frames,
                       double per_second) {
    constexpr std::size_t at_once = 50;
    return test::steadily(per_second / at_once, [&, next = std::size_t{0}]() mutable {
        const auto some = std::span(frames).subspan(next, at_once);
        host.send_frames("eth0", {some.begin(), some.end()});
        next = (next + at_once) % frames.size();
    });
}

bool are_all_admitted(RouterProcess& router) {
    return std::ranges::count(router.show("streams"), "admitted",
                              [](const Json& one) { return one["state"]; }) == stream_count;
}

void wait_until_admitted(RouterProcess& router) {
    const auto after_a_pause = [&] {
        std::this_thread::sleep_for(1s);  // listing them keeps the router from admitting more
        return are_all_admitted(router);
    };
    if (!test::eventually(after_a_pause, 30s)) {
        throw Failure("not all streams were admitted");
    }
}

/// The receiver is on the next link, so a packet with an option states one hop.
LoopedRouter::Plan plan_for(double marked_share, const std::string& out_keys) {
    return {.inputs = {{.hop_counts = 1, .marked_share = marked_share, .sockets = stream_count}},
            .in = "addresses = ['10.0.1.1/24']",
            .out = out_keys,
            .commands = "neighbour replace 10.0.1.2 dev in0 lladdr 02:00:00:00:00:01",
            .has_neighbour = true};
}

Round without_streams(double marked_share) {
    return
        [=] { return std::vector{LoopedRouter(plan_for(marked_share, "")).rate_of("tx_packets")}; };
}

Round with_streams(Role role) {
    return [role] {
        LoopedRouter net(plan_for(
            role == Role::first ? 0 : 1,
            fmt::format("reservable = '100Gbit'\nstreams_only = {}", role == Role::streams_only)));
        const std::vector<test::Bytes> paths = paths_for(role, net.host.mac_of("in0"));
        std::jthread sender = repeating(*net.neighbour, paths, 3500);
        wait_until_admitted(*net.router);
        sender = repeating(*net.neighbour, paths, stream_count / 10.0);

        const auto missed = [&] { return net.sum_of("unadmitted") + net.sum_of("stream_excess"); };
        const double missed_before = missed();
        const double rate = net.rate_of("tx_packets");
        const bool are_marked = net.rate_of("stream_marked") > rate / 4;
        if (missed() != missed_before || are_marked != (role == Role::first) ||
            !are_all_admitted(*net.router)) {
            throw Failure("the packets were not taken for the streams'");
        }
        return std::vector{rate};
    };
}

}  // namespace

void streams() {
    contest("hoplaxd on one core, 64-byte frames of 10,000 flows", {"Mpps"},
            {{"in the middle of the path", with_streams(Role::middle), 1},
             {"no streams, the senders' options", without_streams(1), 1},
             {"streams_only", with_streams(Role::streams_only), 3},
             {"no streams, the senders' options", without_streams(1), 3},
             {"first router", with_streams(Role::first), 5},
             {"no streams, no options", without_streams(0), 5}},
            15);
}

}  // namespace hoplax::bench
