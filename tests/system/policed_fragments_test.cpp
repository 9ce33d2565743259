#include "dataplane/wire/contents.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

struct PolicedFragments : SystemTest {
    /// Sends a datagram of three fragments, of which Linux must cut two. Returns what arrives.
    static std::vector<Bytes> pieces_across(const std::string& right) {
        // Unlike af_packet, it gets fragments as they are.
        Testbed net({.driver = "af_xdp",
                     .left = "police_rate = '10Mbit'\n",
                     .right = "mtu = 1400\n" + right});
        Inbox inbox = net.b.listen(9000);
        Wiretap tap(net.b, "eth0");
        const Option option{.hops = Hops(3), .budget = 1min};
        EXPECT_TRUE(send_datagram(net.a.udp_to("10.0.2.2:9000"), Bytes(4000, 7), option));
        EXPECT_EQ(receive(inbox, 1).at(0).size, 4000);
        std::vector<Bytes> pieces = tap.take(0ms);
        std::erase_if(pieces, [](Bytes& frame) {
            const auto ip = Contents(frame).ip();
            return !ip || ip->is_ipv6() || !ip->ipv4().is_fragment();
        });
        EXPECT_GT(pieces.size(), 3);
        return pieces;
    }
};

TEST_F(PolicedFragments, AllGetTheirOptionBackThoughLinuxCutsThemToTheMtu) {
    for (const Bytes& piece : pieces_across("")) {
        const auto option = carried_option(piece);
        ASSERT_TRUE(option) << "in a frame of " << piece.size();
        EXPECT_EQ(option->hops, Hops(2));
        EXPECT_THAT(option->budget.value(), AllOf(testing::Gt(50s), testing::Lt(1min)));
    }
}

TEST_F(PolicedFragments, LeaveAPortThatStripsWithNoOptionsAtAll) {
    for (Bytes& piece : pieces_across("strip = true\n")) {
        EXPECT_THAT(header_in(piece).options(), IsEmpty());
    }
}

}  // namespace
}  // namespace hoplax::test
