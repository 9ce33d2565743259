#include "tests/system/trials.hpp"

#include <numeric>

#include "tests/support/plain_queue.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {

std::size_t expect_hop_laxity_order(const Host& from, const Host& to) {
    Inbox inbox = to.listen(9000);
    const Descriptor socket = from.udp_to("10.0.2.2:9000");
    EXPECT_TRUE(send_datagram(socket, Bytes(1400, 255)));
    receive(inbox, 1);  // it holds the link for a second, while the rest arrive

    // Laxities per hop lie 30 s apart, so the order does not depend on when the router looks.
    Random random(3);
    PlainQueue plain({}, {});
    std::vector<Option> options;
    std::vector<int> shares(60);
    std::iota(shares.begin(), shares.end(), -10);
    for (std::uint8_t id = 0; id < 60; ++id) {
        std::swap(shares[id], shares[id + random.below(60 - id)]);
        const int hops = static_cast<int>(random.below(12)) - 2;
        const auto laxity = (shares[id] * 30s + 15s) * std::max(hops, 1);
        const Option option = options.emplace_back(
            option_in(laxity, hops, id % 2 == 0 ? Option::discard_expired : 0));
        EXPECT_TRUE(send_datagram(socket, {id}, option));
        Copy packet{};
        packet.length = id;
        packet.traffic_class = sched::TrafficClass::deadline;
        packet.deadline = Duration(laxity).count();
        packet.hops = static_cast<std::int8_t>(hops);
        packet.flags = option.flags;
        plain.push(packet);
    }
    std::vector<int> expected;
    while (!plain.empty()) {
        if (const auto packet = plain.pop(0); !plain.discards(packet, 0)) {
            expected.push_back(packet.length);
        }
    }
    std::vector<int> order;
    for (const Received& got : receive(inbox, expected.size())) {
        order.push_back(got.head[0]);
        EXPECT_EQ(got.option.value().hops.count(), options.at(got.head[0]).hops.count() - 1);
    }
    EXPECT_EQ(order, expected);
    return 60 - expected.size();
}

double share_of_call_on_time(const Host& from, const Host& to, std::string_view address,
                             std::optional<int> hops) {
    constexpr int packets = 100;
    Inbox inbox = to.listen(9001);
    const Descriptor call = from.udp_to(fmt::format("{}:9001", address));
    for (int i = 0; i < packets; ++i) {
        send_datagram(call, Bytes(160),
                      hops ? std::optional(option_in(100ms, *hops)) : std::nullopt);
        std::this_thread::sleep_for(20ms);
    }
    const auto is_on_time = [](const Received& got) {
        return got.option && got.option->deadline.widen(got.time) > got.time;
    };
    return 1.0 * std::ranges::count_if(receive(inbox, packets, 500ms), is_on_time) / packets;
}

void expect_every_ping_answered(const Host& from, std::string_view address) {
    // Without `-w`, ping would wait only one interval for the last answer.
    const std::string said =
        from.run(fmt::format("ping -n -c 20 -i 0.01 -w 20 {}", address)).output;
    for (int number = 1; number <= 20; ++number) {
        ASSERT_THAT(said, HasSubstr(fmt::format("icmp_seq={} ttl=", number)));
    }
    EXPECT_THAT(said, Not(HasSubstr("DUP")));
}

void slow_down(const Host& host, std::string_view interface, std::string_view rate) {
    run_command(words(fmt::format("tc qdisc add dev {} root tbf rate {} burst 1600 limit 10000000",
                                  interface, rate)),
                &host);
}

Contention contend_for_500_kbit(const Host& from, const Host& to) {
    constexpr double frames_per_second = 500e3 / 8 / 1442;
    constexpr std::size_t packets = 41;
    Inbox calls = to.listen(9001);
    Inbox sink = to.listen(9);
    const Descriptor call = from.udp_to("10.0.2.2:9001");
    const Descriptor bulk = from.udp_to("10.0.2.2:9");
    std::jthread flood = steadily(3 * frames_per_second, [&] { send_datagram(bulk, Bytes(1400)); });
    std::this_thread::sleep_for(1s);
    const WallTime start = wall_now();
    for (std::size_t i = 0; i < packets; ++i) {
        send_datagram(call, {1}, option_in(10s, 1));
        std::this_thread::sleep_for(47ms);
    }
    const WallTime end = wall_now();
    flood = {};
    std::vector<double> delays;
    for (const Received& got : receive(calls, packets)) {
        delays.push_back(10 - in_seconds(got.option.value().deadline.widen(got.time) - got.time));
    }
    delays.resize(packets, 10);
    std::ranges::sort(delays);
    const auto arrived =
        std::ranges::count_if(receive(sink, 4 * frames_per_second, 100ms),
                              [&](const auto& got) { return got.time >= start && got.time < end; });
    const Contention found{
        delays[packets / 2] * frames_per_second,
        static_cast<double>(arrived) / in_seconds(end - start) / frames_per_second};
    fmt::print("urgent packets took {:.1f} frame times, on a link {:.1f}% full\n",
               found.frames_waited, 100 * found.fullness);
    return found;
}

}  // namespace hoplax::test
