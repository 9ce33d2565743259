#include "tests/router/rig.hpp"
#include "tests/support/rsvp.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using streams::Message;

struct AStream : Rig {
    AStream() {
        ForwardingTables& tables = plane().tables();
        tables.streams.replace(std::make_unique<StreamTable>(tables.rcu, 1), tables.rcu);
        terms.ports.set(2);
    }

    ~AStream() override {
        plane().tables().streams.replace(nullptr, plane().tables().rcu);
        plane().tables().takes_setups = false;
        interface(2).streams_only = false;
    }

    void admit(bool is_ipv6 = false) const {
        plane().tables().streams.get()->set(sample_message(Message::Type::path, is_ipv6).key,
                                            terms);
    }

    static std::optional<Option> option_of(const Bytes& frame, PortIndex port = 1) {
        inject({frame}, port);
        Bytes out = sent(1).at(0);
        const Ipv4Header header = header_in(out);
        EXPECT_TRUE(header.checksum_is_right() && udp_checksum_is_right(header));
        return find_option(header.options());
    }

    StreamTerms terms{.in = interface_of(1),
                      .hops = Hops(4),
                      .is_first = true,
                      .rate = {1000},
                      .burst = 3000,
                      .least_size = 500,
                      .delay = 10min,
                      .flags = Option::discard_expired};
    const Option own = option_in(1min, 9);
};

TEST_F(AStream, GetsTheOptionAtItsFirstRouterAndNoOtherPacketDoes) {
    admit();
    const Option option = option_of(UdpPacket().frame()).value();
    EXPECT_EQ(std::pair(option.hops, option.flags), std::pair(Hops(3), Option::discard_expired));
    EXPECT_NEAR(seconds_left(option), 600, 30);
    EXPECT_FALSE(option_of(UdpPacket{.from_port = 5001}.frame()));
    EXPECT_FALSE(option_of(UdpPacket{.from = ip("10.0.1.3")}.frame()));
    EXPECT_FALSE(option_of(UdpPacket().frame(), 3)) << "it has come by another port";
    EXPECT_EQ(count(1, Stat::stream_marked), 1);
}

TEST_F(AStream, MayHaveABudgetAndBeIpv6) {
    terms.timing = Timing::budget;
    admit(true);
    inject({Udp6Packet().frame()});
    Bytes out = sent(1).at(0);
    const Option option = IpHeader(Family::ipv6, &out[14]).option_at(42);
    EXPECT_EQ(option.hops, Hops(3));
    EXPECT_NEAR(in_seconds(option.budget.value()), 600, 30);
}

TEST_F(AStream, KeepsItsDeadlineInAllFragmentsOfItsDatagrams) {
    terms.burst = 10'000;
    admit();
    admit(true);
    stop_the_clock();
    interface(2).streams_only = true;
    plane().set_queue(2, {.rate = Rate{1}});
    send_from_linux(UdpPacket().frame());  // which takes the link
    sent(1);
    inject(fragments_of(UdpPacket{.payload = Bytes(2500)}.frame(), 1));
    inject(fragments_of(Udp6Packet{.payload = Bytes(2500)}.frame(), 1));
    inject(fragments_of(UdpPacket{.from_port = 1, .payload = Bytes(2500)}.frame(), 2));
    EXPECT_EQ(plane().status(2).classes[std::size_t(sched::TrafficClass::deadline)].packets, 6);
    EXPECT_EQ(count(1, Stat::unmarked_fragment), 6);
}

TEST_F(AStream, IsBestEffortAboveItsBucketWhateverRuleOrSenderSays) {
    admit();
    set_ingress({}, {{"udp", {1s}}});
    for (int i = 0; i < 6; ++i) {
        EXPECT_TRUE(option_of(UdpPacket().frame())) << "each counts as 500 bytes";
    }
    admit();
    EXPECT_FALSE(option_of(UdpPacket().frame())) << "new terms do not fill the bucket";
    EXPECT_FALSE(option_of(UdpPacket{.options = bytes_of(own)}.frame()));
    EXPECT_EQ(count(1, Stat::stream_excess), 2);
}

TEST_F(AStream, HasItsCountCorrectedFurtherOnAndIsNotHeldAgain) {
    terms.is_first = false;
    admit();
    for (int i = 0; i < 10; ++i) {
        const Option option = option_of(UdpPacket{.options = bytes_of(own)}.frame()).value();
        EXPECT_EQ(std::pair(option.hops, option.deadline), std::pair(Hops(3), own.deadline));
    }
    EXPECT_FALSE(option_of(UdpPacket().frame()));
}

TEST_F(AStream, AloneHasTheDeadlineClassOfAPortThatIsForStreams) {
    admit();
    interface(2).streams_only = true;
    option_of(UdpPacket().frame());
    EXPECT_EQ(count(2, Stat::unadmitted), 0);
    EXPECT_TRUE(option_of(UdpPacket{.from_port = 1, .options = bytes_of(own)}.frame()));
    EXPECT_EQ(count(2, Stat::unadmitted), 1);

    interface(2).streams_only = false;
    terms.ports = 1 << 3;
    admit();
    option_of(UdpPacket().frame());
    EXPECT_EQ(count(2, Stat::unadmitted), 2) << "this port has not admitted it";
}

TEST_F(AStream, IsSetUpOnlyByOurOwnMessagesAndOnlyWhereTheRouterTakesPart) {
    const Bytes ours = frame_of(sample_message(Message::Type::path), {});
    Bytes foreign = ours;
    const Bytes enterprise{0, 0, 0x7e, 0xd9};
    *std::ranges::search(foreign, enterprise).begin() = 1;
    inject({ours});
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::options));
    plane().tables().takes_setups = true;
    for (const auto& [frame, reason] :
         {std::pair(ours, PuntReason::stream_setup),
          {frame_of(sample_message(Message::Type::path, true), {}), PuntReason::stream_setup},
          {foreign, PuntReason::options}}) {
        inject({frame});
        EXPECT_THAT(given_to_linux(), ElementsAre(reason));
    }
}

TEST_F(AStream, IsFoundInTheTableJustWhenAPlainMapHasIt) {
    StreamTable& table = *plane().tables().streams.get();
    std::map<StreamKey, Hops> plain;
    Random random(1);
    const auto any_key = [&] {
        StreamKey key = sample_message(Message::Type::path, random.below(2) == 0).key;
        key.source_port = static_cast<std::uint16_t>(random.below(25'000));
        return key;
    };
    for (int step = 0; step < 150'000; ++step) {
        if (const StreamKey key = any_key(); random.below(4) == 0) {
            table.erase(key);
            plain.erase(key);
        } else {
            terms.hops = plain[key] = Hops(step % 100);
            table.set(key, terms);
        }
        const StreamKey key = any_key();
        const auto packed = StreamTable::Key::of(key);
        const StreamTable::Entry* found =
            key.family() == Family::ipv4
                ? table.find<Family::ipv4>(packed, table.first_for(packed))
                : table.find<Family::ipv6>(packed, table.first_for(packed));
        ASSERT_EQ(found != nullptr, plain.contains(key));
        ASSERT_TRUE(found == nullptr || found->hops == plain[key]);
    }
}

TEST(AStreamsKey, IsNoOtherThatDiffersInOneByte) {
    const auto check = []<Family family>(std::size_t addresses_at, std::size_t size) {
        const auto key_of = [&](const Bytes& header) {
            return StreamTable::Key::of<family>(header.data(), load<std::uint32_t>(&header[size]));
        };
        const Bytes header(size + 4);
        EXPECT_TRUE(key_of(header).template is<family>(key_of(header)));
        for (std::size_t at = addresses_at; at < header.size(); ++at) {
            Bytes other = header;
            other[at] = 1;
            EXPECT_FALSE(key_of(other).template is<family>(key_of(header))) << at;
        }
        return key_of(header);
    };
    const auto ipv4 = check.operator()<Family::ipv4>(12, Ipv4Header::min_size);
    const auto ipv6 = check.operator()<Family::ipv6>(8, Ipv6Header::size);
    EXPECT_FALSE(ipv6.is<Family::ipv4>(ipv4));
    EXPECT_FALSE(ipv4.is<Family::ipv6>(ipv6));
}

}  // namespace
}  // namespace hoplax::test
