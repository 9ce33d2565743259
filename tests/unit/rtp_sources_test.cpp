#include "dataplane/tables/rtp/source_table.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct RtpSources : testing::Test {
    /// Each of these calls sends its next packet. Returns how many of those were timed.
    std::size_t talk(std::uint64_t first, std::uint64_t end) {
        std::size_t timed = 0;
        for (std::uint64_t source = first; source < end; ++source) {
            rtp::SourceTable::Entry* entry = table->find_or_add(mixed(mixed(source + 1)), now);
            timed += entry != nullptr && table->clock_of(*entry).delay_of(header, now) ? 1 : 0;
        }
        return timed;
    }

    void pass(int packets) {
        ++header.sequence;
        header.timestamp += 160 * packets;
        now = now + std::chrono::floor<ShortNtp::Duration>(20ms * packets);
    }

    std::unique_ptr<rtp::SourceTable> table = std::make_unique<rtp::SourceTable>();
    RtpHeader header;
    ShortNtp now;
};

TEST_F(RtpSources, TwentyThousandFitWithHardlyAMiss) {
    for (int packet = 0; packet < 10; ++packet) {
        talk(0, 20'000);
        pass(1);
    }
    EXPECT_GT(talk(0, 20'000), 19'980);
}

TEST_F(RtpSources, AFloodOfNewOnesEvictsNoCallAndKeepsNoneOutForLong) {
    talk(0, 10'000);
    pass(1);
    EXPECT_EQ(talk(0, 10'000), 10'000);
    std::size_t newcomers = 0;
    for (std::uint64_t round = 1; round <= 10; ++round) {
        talk(round << 20, (round << 20) + 40'000);  // 2 million a second
        pass(1);
        EXPECT_EQ(talk(0, 10'000), 10'000);
        newcomers = talk(10'000, 11'000);
    }
    EXPECT_GT(newcomers, 950);
}

TEST_F(RtpSources, AFullTableTurnsNewOnesAwayUntilOthersFallSilent) {
    constexpr std::uint64_t many = 4 * rtp::SourceTable::capacity;
    for (std::uint64_t source = 0; source < many; ++source) {
        for (const std::uint16_t number : {1, 2}) {
            header.sequence = number;
            talk(source, source + 1);
        }
    }
    talk(many, many + 1000);
    pass(1);
    EXPECT_EQ(talk(many, many + 1000), 0);
    pass(50);
    talk(many, many + 1000);
    pass(1);
    EXPECT_GT(talk(many, many + 1000), 980);
}

}  // namespace
}  // namespace hoplax::test
