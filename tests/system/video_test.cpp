#include <fmt/ranges.h>

#include "dataplane/wire/contents.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/chain.hpp"

namespace hoplax::test {
namespace {

const std::string video_link = "rate = '4Mbit'\n";

/// The manual's rule, with a deadline that outlasts the stalls of a busy machine.
const std::string video_rule =
    "[[mark]]\nport = 'left'\nfilter = 'udp dst portrange 16384-32767'\ndeadline = '1s'\n"
    "discard_expired = true\n";
const std::string local_video_rule = video_rule + "option = false\n";

struct Screening {
    std::string host;
    /// Of the greatest UDP payload. This is ffmpeg's default.
    int packet_size = 1472;
    /// So many at the start may come in any order.
    std::size_t unordered = 0;
};

/// RTP sequence numbers, which start from 0.
struct Screened {
    std::vector<int> sent;
    std::vector<int> arrived;
};

/// Best effort at 6 Mbit/s, for as long as it lasts.
class BulkFlood {
public:
    BulkFlood(const Host& from, std::string_view host)
        : socket_(from.udp_to(fmt::format("{}:9", host))),
          thread_(steadily(520, [this] { send_datagram(socket_, Bytes(1400)); })) {}

private:
    Descriptor socket_;
    std::jthread thread_;
};

struct Video : SystemTest {
    /// Three seconds of H.264 at about 600 kbit/s. It is encoded beforehand, since the encoder
    /// would hold its first 40 frames back and then give them all at once.
    void SetUp() override {
        SystemTest::SetUp();
        run_command(words("ffmpeg -f lavfi -i testsrc2=size=640x360:rate=10:duration=3 " + film));
    }

    /// Sends the film to all at once. A copy over loopback tells what each was sent.
    std::vector<Screened> screen(const Host& from, const Host& to,
                                 const std::vector<Screening>& all) const {
        std::string command = "ffmpeg -re -i " + film;
        std::vector<std::pair<Inbox, Inbox>> inboxes;
        for (std::uint16_t port = 16'384; const Screening& one : all) {
            inboxes.emplace_back(from.listen(port), to.listen(port));
            for (const std::string& address : {std::string("127.0.0.1"), one.host}) {
                command += fmt::format(" -c copy -seq 0 -f rtp rtp://{}:{}?pkt_size={}", address,
                                       port, one.packet_size);
            }
            port += 2;
        }
        run_command(words(command), &from);
        std::vector<Screened> results;
        for (std::size_t i = 0; i < all.size(); ++i) {
            const std::vector<Received> sent = receive(inboxes[i].first, SIZE_MAX, 0ms);
            const auto [least, most] = std::ranges::minmax(sent, {}, &Received::size);
            EXPECT_LT(least.size, 1000) << "sizes are mixed";
            EXPECT_EQ(most.size, all[i].packet_size);
            std::vector<int> arrived = numbers_of(receive(inboxes[i].second, sent.size(), 2s));
            std::ranges::sort(std::span(arrived).first(std::min(all[i].unordered, arrived.size())));
            results.push_back({numbers_of(sent), arrived});
        }
        return results;
    }

    static std::vector<int> numbers_of(const std::vector<Received>& packets) {
        std::vector<int> numbers;
        for (const Received& packet : packets) {
            numbers.push_back(load_be16(&packet.head.at(2)));
        }
        return numbers;
    }

    static void expect_whole_and_in_order(const std::vector<Screened>& all) {
        for (std::size_t i = 0; i < all.size(); ++i) {
            EXPECT_TRUE(all[i].arrived == all[i].sent)
                << "video " << i << " has " << all[i].sent.size() << " packets, and these came: "
                << fmt::format("{}", fmt::join(all[i].arrived, " "));
        }
    }

    /// Whether its right port comes to drop some of a flood.
    static bool is_congested(TestRouter& router) {
        return eventually([&] { return router.dropped("codel") > 0; });
    }

    static std::ptrdiff_t options_seen_by(Wiretap& tap) {
        return std::ranges::count_if(tap.take(0ms), [](Bytes& frame) {
            return Contents(frame).ip() && carried_option(frame);
        });
    }

    /// Screens beside a flood. Returns how many frames came with the option.
    std::ptrdiff_t expect_whole_across(Testbed& net, const std::vector<Screening>& all) const {
        const Inbox sink = net.b.listen(9);
        Wiretap tap(net.b, "eth0");
        {
            const BulkFlood flood(net.a, "10.0.2.2");
            EXPECT_TRUE(is_congested(*net.router));
            expect_whole_and_in_order(screen(net.a, net.b, all));
        }
        return options_seen_by(tap);
    }

    /// Screens while each router's own Linux floods its right port.
    std::vector<Screened> screen_across(Chain& chain, const std::vector<Screening>& all) const {
        const Inbox sink = chain.nodes.back().listen(9);
        std::deque<BulkFlood> floods;
        for (const auto& [node, router] : chain.routers) {
            floods.emplace_back(chain.nodes[node], "10.0.3.2");
        }
        for (auto& [node, router] : chain.routers) {
            EXPECT_TRUE(is_congested(router));
        }
        return screen(chain.nodes.front(), chain.nodes.back(), all);
    }

    /// Only what has the router's address can reach `b` then.
    static void masquerade(Testbed& net) {
        run_command({"nft", "-f", in_source("examples/firewall.nft")}, &net.middle);
        run_command({"nft",
                     "add table inet t; add chain inet t c { type filter hook input priority 0; }; "
                     "add rule inet t c ip saddr 10.0.1.2 drop; "
                     "add rule inet t c ip6 saddr fd00:1::2 drop"},
                    &net.b);
        ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.2.2"); }));
    }

    /// What only a rule with `option = false` can carry across routers.
    static std::vector<Screening> ipv6_and_fragments(const std::string& ipv4,
                                                     const std::string& ipv6) {
        return {{ipv6, 1452}, {ipv4, 4000}, {ipv6, 4000}};
    }

    Scratch scratch;
    std::string film = scratch.file("film.mp4");
};

TEST_F(Video, CrossesACongestedRouterWholeAndInOrder) {
    Testbed net({.right = video_link + video_rule});
    EXPECT_GT(expect_whole_across(net, {{"10.0.2.2"}}), 0) << "RTCP can carry it";
    EXPECT_TRUE(net.router->comes_to_warn("to 10.0.2.2:16384 cannot carry the option"));
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_F(Video, CrossesOneThatStripsEvenToAHostThatIsNotYetResolved) {
    Testbed net({.right = video_link + "strip = true\n" + video_rule});
    net.b.ip("address add 10.0.2.3/24 dev eth0");
    const Json unresolved = net.router->port("left")["to_linux_by_reason"]["unresolved"];
    // Once the host is found, the rest of the first frame can overtake what is still in Linux.
    EXPECT_EQ(expect_whole_across(net, {{"10.0.2.2"}, {.host = "10.0.2.3", .unordered = 12}}), 0);
    EXPECT_GT(net.router->port("left")["to_linux_by_reason"]["unresolved"], unresolved);
    EXPECT_GT(net.router->port("left")["classified"], 200);
    EXPECT_THAT(net.router->process().errors(), Not(HasSubstr("cannot carry")));
}

TEST_F(Video, CrossesMasqueradeWholeAndInOrder) {
    Testbed net({.right = video_link + video_rule});
    masquerade(net);
    expect_whole_across(net, {{"10.0.2.2"}});
}

TEST_F(Video, StaysInOrderAcrossThreeRoutersOfWhichOnlyTheFirstHasTheRule) {
    Chain chain({Chain::Keys{.right = video_link + video_rule}, Chain::Keys{.right = video_link},
                 Chain::Keys{.right = video_link}});
    // It is best effort from the second on, so some is lost.
    const auto [sent, arrived] = screen_across(chain, {{"10.0.3.2"}}).at(0);
    EXPECT_GT(arrived.size(), sent.size() / 10);
    EXPECT_TRUE(std::ranges::is_sorted(arrived)) << fmt::format("{}", fmt::join(arrived, " "));
}

TEST_F(Video, InIpv6OrInFragmentsCrossesARouterThatAddsNoOption) {
    Testbed net({.right = video_link + local_video_rule, .with_ipv6 = true});
    EXPECT_EQ(expect_whole_across(net, ipv6_and_fragments("10.0.2.2", "[fd00:2::2]")), 0);
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_F(Video, InIpv6OrInFragmentsCrossesMasquerade) {
    Testbed net({.right = video_link + local_video_rule, .with_ipv6 = true});
    masquerade(net);
    EXPECT_EQ(expect_whole_across(net, ipv6_and_fragments("10.0.2.2", "[fd00:2::2]")), 0);
}

TEST_F(Video, InIpv6OrInFragmentsCrossesThreeRoutersThatEachHaveTheRule) {
    const Chain::Keys keys{.right = video_link + local_video_rule};
    Chain chain({keys, keys, keys}, Chain::Families::both);
    Wiretap tap(chain.nodes.back(), "left");
    expect_whole_and_in_order(screen_across(chain, ipv6_and_fragments("10.0.3.2", "[fd00:3::2]")));
    EXPECT_EQ(options_seen_by(tap), 0);
}

}  // namespace
}  // namespace hoplax::test
