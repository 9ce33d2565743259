#include "dataplane/forward/mark.hpp"

#include <rte_mbuf.h>

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Marking : Rig {
    void parse(Burst& burst, const std::vector<Bytes>& frames) const {
        begin_by_hand(burst, frames, now);
        step::ip4(burst);
        step::ip6(burst, plane().tables());
    }

    Option random_option() {
        const auto time = static_cast<std::int32_t>(random.below(1ULL << 32));
        const bool is_budget = random.below(2) == 0;
        return {static_cast<std::uint8_t>(random.below(256)),
                Hops(static_cast<std::int8_t>(random.below(256))), ShortNtp(is_budget ? 0 : time),
                is_budget ? std::optional(Budget(time)) : std::nullopt};
    }

    static Bytes frame_with(const std::optional<Option>& option, bool is_ipv6, std::size_t size) {
        return is_ipv6 ? Udp6Packet{.options = option ? ipv6_bytes_of(*option) : Bytes(),
                                    .payload = Bytes(size)}
                             .frame()
                       : UdpPacket{.options = option ? bytes_of(*option) : Bytes(),
                                   .payload = Bytes(size)}
                             .frame();
    }

    Random random{3};
    const Instant now = plane().clock().now();
};

TEST_F(Marking, LeavesABurstAsIfItsSendersHadWrittenTheOptions) {
    std::size_t marked = 0;
    Interface other;
    Burst got;
    Burst wanted;
    for (int trial = 0; trial < 500 && !HasFailure(); ++trial) {
        spare_interfaces()[{}].is_edge = trial % 2 == 0;
        ByFamily<step::Marks> marks;
        std::vector<Bytes> before;
        std::vector<Bytes> after;
        for (std::size_t i = 0, count = 1 + random.below(burst_size); i < count; ++i) {
            const Family family = families.at(random.below(2));
            const std::size_t size = random.below(600);
            const auto option =
                random.below(4) != 0 ? std::optional(random_option()) : std::nullopt;
            const bool is_ours = option && random.below(3) != 0;
            before.push_back(
                frame_with(is_ours ? std::nullopt : option, family == Family::ipv6, size));
            after.push_back(frame_with(option, family == Family::ipv6, size));
            if (is_ours) {
                const std::uint32_t delay =
                    option->time() - (option->budget ? 0 : now.short_ntp().bits());
                marks[family].set(i, option->type(), option->flags, option->hops,
                                  static_cast<std::int32_t>(delay));
            }
        }
        parse(got, before);
        parse(wanted, after);
        // On a trunk, the burst's first ingress need not be theirs.
        const Burst::Ingress in = got.ingresses[0];
        other.is_edge = !in.interface->is_edge;
        got.ingresses[0].interface = &other;
        marked += marks[Family::ipv4].apply<Family::ipv4>(got, in, hop_by_hop::default_type) +
                  marks[Family::ipv6].apply<Family::ipv6>(got, in, hop_by_hop::default_type);
        for (std::size_t i = 0; i < before.size(); ++i) {
            EXPECT_EQ(record_of(got, i), record_of(wanted, i));
        }
        rte_pktmbuf_free_bulk(got.mbufs.data(), before.size());
        rte_pktmbuf_free_bulk(wanted.mbufs.data(), after.size());
    }
    EXPECT_GT(marked, 7000);
}

}  // namespace
}  // namespace hoplax::test
