#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// The rig's own table, against a list that is searched from end to end.
struct Ipv6Table : Rig {
    ~Ipv6Table() override {
        for (const auto& [prefix, id] : plain) {
            table.erase(prefix);
        }
    }

    /// Of few values, so that routes nest, touch, and end where the address space does.
    IpAddress address() {
        Ipv6Address made;
        for (std::uint8_t& byte : made.bytes) {
            byte = std::array<std::uint8_t, 4>{0, 0x80, 0xff, 0xff}[random.below(4)];
        }
        made.bytes[0] = std::array<std::uint8_t, 3>{0, 0x20, 0xfe}[random.below(3)];
        return made;
    }

    NextHopId longest_match(const IpAddress& host) const {
        NextHopId found = fixed_id(NextHop::Kind::no_route);
        for (const auto& [prefix, id] : plain) {
            found = prefix.contains(host) ? id : found;
        }
        return found;
    }

    Ipv6Routes& table = plane().tables().ipv6_routes;
    std::map<Prefix, NextHopId> plain;
    Random random{11};
};

TEST_F(Ipv6Table, GivesTheLongestMatchThroughAnyChanges) {
    std::vector<IpAddress> hosts;
    for (int step = 0; step < 1500 && !HasFailure(); ++step) {
        hosts.push_back(address());
        if (random.below(5) < 2 && !plain.empty()) {
            const auto gone =
                std::next(plain.begin(), static_cast<int>(random.below(plain.size())));
            table.erase(gone->first);
            plain.erase(gone);
        } else {
            const int length =
                step % 100 == 0 ? step / 100 : 12 + static_cast<int>(random.below(117));
            const Prefix prefix = Prefix{hosts.at(random.below(hosts.size()))}.widened(length);
            plain[prefix] = static_cast<NextHopId>(1000 + random.below(3));
            ASSERT_TRUE(table.set(prefix, plain[prefix]));
        }
        for (int look = 0; look < 8; ++look) {
            const IpAddress host = hosts.at(random.below(hosts.size()));
            EXPECT_EQ(table.lookup(host.ipv6()), longest_match(host))
                << host.text() << " in step " << step;
        }
    }
}

TEST_F(Ipv6Table, RefusesWhatDoesNotFitAndHasAllItsRoomAgainAfterwards) {
    std::array<std::size_t, 3> fitted{};
    for (std::size_t& count : fitted) {
        std::vector<Prefix> hosts;
        for (bool fits = true; fits;) {  // each takes thirteen groups
            hosts.push_back(
                {ip6(fmt::format("2001:{:x}{:02x}::1", hosts.size() % 256, hosts.size() / 256))});
            fits = table.set(hosts.back(), NextHopId{1000});
        }
        EXPECT_EQ(table.lookup(hosts.back().address.ipv6()), fixed_id(NextHop::Kind::no_route));
        for (const Prefix& host : hosts) {
            count += table.lookup(host.address.ipv6()) == NextHopId{1000} ? 1 : 0;
            table.erase(host);
        }
        EXPECT_EQ(count, hosts.size() - 1);
    }
    EXPECT_GT(fitted[0], 600);
    EXPECT_EQ(fitted[2], fitted[0]);
}

}  // namespace
}  // namespace hoplax::test
