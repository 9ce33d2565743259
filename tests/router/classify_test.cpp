#include <map>

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// The whole path against a plain account of it, which asks libpcap and builds each frame anew.
struct AnyRules : Rig {
    struct Datagram {
        bool is_ipv6;
        std::uint16_t from_port;
        std::uint16_t to_port;
        std::size_t size;
        std::optional<Option> option;

        Bytes frame(bool as_sent = false) const {
            const MacAddress mac = as_sent ? neighbour_mac : own_mac;
            const auto ttl = static_cast<std::uint8_t>(as_sent ? 63 : 64);
            Bytes made = is_ipv6 ? Udp6Packet{.to_mac = mac,
                                              .from_port = from_port,
                                              .to_port = to_port,
                                              .ttl = ttl,
                                              .options = option ? ipv6_bytes_of(*option) : Bytes(),
                                              .payload = Bytes(size)}
                                       .frame()
                                 : UdpPacket{.to_mac = mac,
                                             .from_port = from_port,
                                             .to_port = to_port,
                                             .ttl = ttl,
                                             .options = option ? bytes_of(*option) : Bytes(),
                                             .payload = Bytes(size)}
                                       .frame();
            if (as_sent) {
                const std::uint64_t source = own_mac.bits();
                std::memcpy(&made[MacAddress::size], &source, MacAddress::size);
            }
            return made;
        }
    };

    /// What it must become. Among those that wait, the least laxity for each hop goes first.
    struct Fate {
        Bytes frame;
        double urgency;
    };

    bool one_in(std::uint64_t count) { return random.below(count) == 0; }

    std::string random_filter() {
        const std::uint64_t port = random.below(12);
        const std::array all{fmt::format("udp dst port {}", port),
                             fmt::format("dst portrange {}-{}", port, port + 2),
                             fmt::format("ip6 and dst port {}", port),
                             fmt::format("dst port {} and len > 600", port),
                             fmt::format("udp[2:2] + udp[4:2] % 2 == {}", port)};
        return all.at(one_in(40) ? all.size() - 1 : random.below(all.size() - 1));
    }

    void draw_rules() {
        drops.resize(random.below(3));
        std::ranges::generate(drops, [&] { return random_filter(); });
        marks.resize(random.below(8));
        for (auto& [filter, action] : marks) {
            filter = random_filter();
            const std::chrono::seconds wait(1 + random.below(500));
            action = {wait,
                      Hops(1 + static_cast<int>(random.below(9))),
                      one_in(4) ? Option::minimum_laxity : std::uint8_t{0},
                      one_in(2) ? std::uint16_t{1272} : std::uint16_t{9000},
                      one_in(3) ? std::optional<Budget>(wait) : std::nullopt,
                      !one_in(3)};
        }
        trusts = !one_in(4);
        set_ingress({.trust = trusts}, marks, drops);
        interface(2).strips = strips = one_in(4);
        filters.clear();
        std::ranges::transform(drops, std::back_inserter(filters),
                               [](const std::string& text) { return Filter(text); });
        std::ranges::transform(marks, std::back_inserter(filters),
                               [](const auto& mark) { return Filter(mark.first); });
        matched.assign(filters.size(), 0);
    }

    /// No two are of one flow.
    Datagram random_datagram() {
        Datagram one{one_in(3), ++last_port, static_cast<std::uint16_t>(random.below(14))};
        if (one_in(4)) {
            one.option = {0, Hops(static_cast<int>(random.below(9))),
                          now + std::chrono::seconds(1 + random.below(500))};
        }
        const std::size_t most = 1500 - (one.frame().size() - 14);
        one.size = one_in(2) ? random.below(most) : most - random.below(250);
        return one;
    }

    std::size_t first_rule_for(Datagram seen, std::size_t from) const {
        seen.option = seen.is_ipv6 ? std::nullopt : seen.option;
        const Bytes frame = seen.frame();
        while (from < filters.size() && !filters[from].matches(frame, frame.size())) {
            ++from;
        }
        return from;
    }

    std::optional<Fate> fate_of(Datagram one) {
        if (const std::size_t rule = first_rule_for(one, 0); rule < drops.size()) {
            ++matched[rule];
            return std::nullopt;
        }
        one.option = trusts ? one.option : std::nullopt;
        std::optional<Option> terms = one.option;
        if (const std::size_t rule = first_rule_for(one, 0);
            !terms && rule >= drops.size() && rule < filters.size()) {
            const MarkAction& action = marks[rule - drops.size()].second;
            ++matched[rule];
            ++classified;
            terms = one.option = {action.flags, *action.hops, now + action.deadline, action.budget};
            if (!action.adds_option ||
                one.frame().size() - 14 > std::min<std::size_t>(action.max_size + 8, 1500)) {
                one.option.reset();
            }
            marked += one.option ? 1 : 0;
        }
        const bool counts_hops = terms && !terms->has(Option::minimum_laxity);
        if (one.option && counts_hops) {
            one.option->hops = one.option->hops.lowered();
        }
        one.option = strips ? std::nullopt : one.option;
        return Fate{one.frame(true),
                    !terms ? 1e9
                           : std::chrono::duration<double>(terms->deadline - now).count() /
                                 (counts_hops ? terms->hops.at_least_one() : 1)};
    }

    std::vector<Fate> offer_some() {
        now = plane().clock().now().short_ntp();
        std::vector<Bytes> frames;
        std::vector<Fate> fates;
        for (std::size_t left = 1 + random.below(150); left > 0; --left) {
            const Datagram one = random_datagram();
            frames.push_back(one.frame());
            if (const auto fate = fate_of(one)) {
                fates.push_back(*fate);
            }
        }
        inject(frames);
        return fates;
    }

    Random random{3};
    ShortNtp now;
    std::uint16_t last_port = 100;
    std::vector<std::string> drops;
    std::vector<std::pair<std::string, MarkAction>> marks;
    std::vector<Filter> filters;
    bool trusts = true;
    bool strips = false;
    std::vector<std::uint64_t> matched;
    std::uint64_t classified = 0;
    std::uint64_t marked = 0;
};

TEST_F(AnyRules, SendEachFrameAndCountItAsLibpcapWouldHaveIt) {
    stop_the_clock();
    for (int trial = 0; trial < 80 && !HasFailure(); ++trial) {
        draw_rules();
        const std::vector<Fate> fates = offer_some();
        const std::vector<Bytes> frames = sent(fates.size());
        EXPECT_TRUE(std::ranges::equal(frames, fates, {}, {}, &Fate::frame)) << "trial " << trial;
        for (std::size_t rule = 0; rule < matched.size(); ++rule) {
            EXPECT_EQ(interface(1).ingress_policy.get()->counts_of(rule).packets, matched[rule]);
        }
    }
    EXPECT_EQ(count(1, Stat::classified), classified);
    EXPECT_EQ(count(1, Stat::marked), marked);
    EXPECT_GT(marked, 300);
    EXPECT_GT(classified - marked, 300);
}

TEST_F(AnyRules, OrderWhatWaitsByItsDeadlineWithOrWithoutTheOption) {
    stop_the_clock();
    for (int trial = 0; trial < 40 && !HasFailure(); ++trial) {
        draw_rules();
        plane().set_queue(2, {.best_effort_share = 0, .rate = Rate{1000}});
        send_from_linux(UdpPacket().frame());  // which takes the link
        ASSERT_EQ(sent(1).size(), 1);
        std::map<Bytes, double> urgency_of;
        for (const Fate& fate : offer_some()) {
            urgency_of[fate.frame] = fate.urgency;
        }
        plane().set_queue(2, {.best_effort_share = 0});
        double last = 0;
        for (const Bytes& frame : sent(urgency_of.size())) {
            ASSERT_TRUE(urgency_of.contains(frame)) << "trial " << trial;
            EXPECT_GT(urgency_of[frame], last - 1e-4);
            last = urgency_of[frame];
        }
    }
    EXPECT_GT(classified - marked, 100);
}

}  // namespace
}  // namespace hoplax::test
