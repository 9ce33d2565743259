#include <thread>

#include "dataplane/wire/contents.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Frames from host `a` that try every way round the edge: tags, odd options and extension headers,
/// fragments, deadlines all round the clock, and the ports and protocols of control traffic. None
/// is for the router.
class OddFrames {
public:
    OddFrames(MacAddress router, std::uint64_t seed) : router_(router), random_(seed) {}

    /// One datagram's.
    std::vector<Bytes> next() {
        UdpPacket packet{.to_mac = random_.below(20) == 0 ? MacAddress(~0ULL) : router_,
                         .from_port = port(),
                         .to_port = port(),
                         .ttl = static_cast<std::uint8_t>(any_of({1, 2, 64, 64, 255})),
                         .options = options(),
                         .payload = Bytes(any_of({0, 40, 160, 1200}))};
        std::vector<Bytes> frames =
            random_.below(4) == 0 ? fragments_of(packet) : std::vector<Bytes>{packet.frame()};
        const int protocol = any_of({17, 17, 17, 17, 6, 1, 89, 112});
        const bool is_ipv6 = random_.below(3) == 0;
        frames = is_ipv6 ? std::vector<Bytes>{ipv6_frame(packet)} : frames;
        const int tags = any_of({0, 0, 0, 1, 1, 2, 3, 5});
        ++identity_;
        for (Bytes& frame : frames) {
            if (!is_ipv6) {
                store_be16(&frame[14 + 4], identity_);
                frame[14 + 9] = static_cast<std::uint8_t>(protocol);
                header_in(frame).compute_checksum();
            }
            for (int i = 0; i < tags; ++i) {
                frame = tagged(frame, any_of({0, 0, 0, 0xa000, 7, 10, 10}),
                               any_of({0x8100, 0x8100, 0x88a8}));
            }
        }
        return frames;
    }

private:
    std::uint16_t any_of(std::initializer_list<int> values) {
        return static_cast<std::uint16_t>(values.begin()[random_.below(values.size())]);
    }

    std::uint16_t port() { return any_of({123, 179, 520, 3784, 9000, 50'000}); }

    Option any_option() {
        const std::chrono::seconds ahead(random_.below(2) == 0 ? 32'700 + random_.below(800)
                                                               : random_.below(65'536));
        Option option = option_in(random_.below(3) == 0 ? 0s : ahead, any_of({1, 5, 127}));
        if (random_.below(3) == 0) {
            option.budget =
                Budget(static_cast<std::int32_t>(option.deadline.bits() * random_.below(1 << 30)));
        }
        return option;
    }

    Bytes options() {
        const std::array<Bytes, 7> others{Bytes{1},
                                          Bytes{1, 1, 1},
                                          Bytes{7, 7, 4, 0, 0, 0, 0},
                                          Bytes{148, 4, 0, 0},
                                          Bytes{0x8a, 4, 0, 0},
                                          Bytes{0x8a, 1},
                                          Bytes{0}};
        Bytes all;
        for (std::uint64_t left = 1 + random_.below(4); left > 0; --left) {
            all = all + (random_.below(2) == 0 ? bytes_of(any_option())
                                               : others.at(random_.below(others.size())));
        }
        return all;
    }

    Bytes ipv6_options() {
        const std::array<Bytes, 7> others{
            Bytes{0},          Bytes{1, 3, 0, 0, 0}, Bytes(9),
            Bytes{5, 2, 0, 0}, Bytes{0x3e, 2, 0, 0}, Bytes{0x1e, 1, 0x3e},
            Bytes(80)};
        Bytes all;
        for (std::uint64_t left = random_.below(4); left > 0; --left) {
            all = all + (random_.below(3) != 0 ? ipv6_bytes_of(any_option())
                                               : others.at(random_.below(others.size())));
        }
        return all;
    }

    /// With any chain of extension headers. A fragment is its datagram's only one.
    Bytes ipv6_frame(const UdpPacket& like) {
        Udp6Packet packet{.to_mac = like.to_mac,
                          .from_port = like.from_port,
                          .to_port = like.to_port,
                          .ttl = like.ttl,
                          .options = ipv6_options(),
                          .payload = like.payload};
        for (std::uint64_t left = random_.below(3); left > 0; --left) {
            const auto kind = static_cast<std::uint8_t>(
                any_of({IPPROTO_HOPOPTS, IPPROTO_DSTOPTS, IPPROTO_DSTOPTS, IPPROTO_FRAGMENT}));
            packet.extensions.push_back(
                {kind, kind == IPPROTO_FRAGMENT ? Bytes(8) : extension_with(ipv6_options())});
        }
        return packet.frame();
    }

    /// A small first one with the options, and large ones without, in either order.
    std::vector<Bytes> fragments_of(UdpPacket packet) {
        constexpr std::uint16_t more = 0x2000;
        packet.payload.clear();
        packet.fragment = more;
        std::vector<Bytes> frames{packet.frame()};
        packet.options.clear();
        packet.payload.resize(1400 - 8);
        for (int i = 0; i < 3; ++i) {
            packet.fragment = static_cast<std::uint16_t>((i < 2 ? more : 0) + 1 + i * 1400 / 8);
            frames.push_back(packet.frame());
        }
        if (random_.below(2) == 0) {
            std::ranges::reverse(frames);
        }
        return frames;
    }

    MacAddress router_;
    Random random_;
    std::uint16_t identity_ = 0;
};

/// By a driver, and with or without NAT, for which Linux joins fragments.
class AnyFrame : public SystemTest,
                 public testing::WithParamInterface<std::tuple<const char*, bool>> {
protected:
    void SetUp() override {
        SystemTest::SetUp();
        if (IsSkipped() || HasFatalFailure()) {
            return;
        }
        net.emplace(Testbed::Plan{.driver = std::get<0>(GetParam()),
                                  .right = "[[port]]\nname = 'voice'\nparent = 'left'\nvlan = "
                                           "10\naddresses = ['fd00:a::1/64']",
                                  .with_ipv6 = true});
        // So that the router has nothing of its own to say towards b.
        for (const auto* address : {"10.0.2.2", "fd00:2::2"}) {
            net->middle.ip(fmt::format("neighbour replace {} dev right lladdr {}", address,
                                       net->b.mac_of("eth0").text()));
        }
        net->b.ip("address flush dev eth0");
        net->a.sysctl("ipv6/conf/eth0/disable_ipv6", 1);
        net->b.sysctl("ipv6/conf/eth0/disable_ipv6", 1);
        if (std::get<1>(GetParam())) {
            for (const std::string program : {"iptables-nft", "ip6tables-nft"}) {
                run_command(words(program + " -t nat -A POSTROUTING -o right -j MASQUERADE"),
                            &net->middle);
            }
        }
        std::this_thread::sleep_for(2s);  // and until the router has told of its groups
    }

    struct Marked {
        Option option;
        std::size_t length;
    };

    /// What reaches b with an option, when `left` and its VLAN have these settings.
    std::vector<Marked> marked_through(const std::string& settings) {
        EXPECT_EQ(net->router->command("set left " + settings).status, 0);
        EXPECT_EQ(net->router->command("set voice " + settings).status, 0);
        Wiretap wire(net->b, "eth0");
        OddFrames odd(net->middle.mac_of("left"), ++seed);
        for (int round = 0; round < 40; ++round) {
            std::vector<Bytes> frames;
            while (frames.size() < 100) {
                std::ranges::move(odd.next(), std::back_inserter(frames));
            }
            net->a.send_frames("eth0", frames);
            std::this_thread::sleep_for(5ms);
        }
        std::vector<Bytes> arrived = wire.take(300ms);
        EXPECT_GT(arrived.size(), 500);
        std::vector<Marked> marked;
        for (Bytes& frame : arrived) {
            const auto ip = Contents(frame).ip();
            if (const auto option = ip ? ip->find_option() : std::nullopt) {
                marked.push_back({*option, ip->total_length()});
            }
        }
        return marked;
    }

    double in_control() {
        return number(net->router->show("queues")[1]["classes"]["control"]["sent"]) +
               number(net->router->port("left")["to_linux_by_reason"]["control"]) +
               number(net->router->port("voice")["to_linux_by_reason"]["control"]);
    }

    std::optional<Testbed> net;
    std::uint64_t seed = 0;
};

INSTANTIATE_TEST_SUITE_P(DriverAndNat, AnyFrame,
                         testing::Combine(testing::Values("af_packet", "af_xdp"), testing::Bool()),
                         [](const auto& given) {
                             return std::get<0>(given.param) +
                                    std::string(std::get<1>(given.param) ? "_nat" : "");
                         });

TEST_P(AnyFrame, KeepsToTrustLaxityAndRateAndStaysOutOfTheControlClass) {
    const double control_before = in_control();
    EXPECT_EQ(marked_through("trust=false").size(), 0);

    const WallTime start = wall_now();
    const std::vector<Marked> held = marked_through("trust=true min_laxity=10min");
    EXPECT_GT(held.size(), 200);
    const auto is_too_urgent = [&](const Marked& one) {
        return one.option.budget ? one.option.budget < 599s
                                 : one.option.deadline.widen(wall_now()) < start + 599s;
    };
    EXPECT_EQ(std::ranges::count_if(held, is_too_urgent), 0);

    std::size_t bytes = 0;
    for (const Marked& one : marked_through("police_rate=1kbit police_burst=10000")) {
        bytes += one.length;
    }
    // Each fragment that the router makes has a header more.
    EXPECT_THAT(bytes, AllOf(testing::Gt(3000), testing::Lt(22'000)));

    EXPECT_EQ(in_control(), control_before);
    EXPECT_TRUE(net->router->accounts_for_every_packet());
}

}  // namespace
}  // namespace hoplax::test
