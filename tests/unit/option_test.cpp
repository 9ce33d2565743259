#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(Option, HasTheLayoutOfTheThesis) {
    const Option option{Option::discard_expired, Hops(-2), ShortNtp(0x0102'0304)};
    EXPECT_THAT(bytes_of(option), ElementsAre(0x8a, 8, 1, 0xfe, 1, 2, 3, 4));
    EXPECT_EQ(find_option(bytes_of(option)), option);
}

TEST(Option, IsFoundAmongOthers) {
    const Option option{0, Hops(3), ShortNtp(7)};
    const Bytes stream_id{136, 4, 0x8a, 8};
    EXPECT_EQ(find_option(Bytes{1} + stream_id + bytes_of(option) + Bytes{0}), option);
    EXPECT_EQ(find_option(bytes_of(option) + stream_id), option);
    EXPECT_EQ(find_option(Bytes{0} + bytes_of(option)), std::nullopt)
        << "it is past the end of the list";
}

TEST(Option, WithAWrongLengthIsNotOurs) {
    EXPECT_TRUE(scan_options(Bytes{0x8a, 4, 0, 0}).wrong_length);
    EXPECT_EQ(find_option(Bytes{0x8a, 4, 0, 0}), std::nullopt);
    EXPECT_TRUE(scan_options(Bytes{0x8a, 8, 0, 0}).malformed);
    EXPECT_TRUE(scan_options(Bytes{68, 0, 0, 0}).malformed);
}

TEST(Hops, StopAtTheLeast) {
    EXPECT_EQ(Hops(0).lowered().count(), -1);
    EXPECT_EQ(Hops(-128).lowered().count(), -128);
}

TEST(ShortNtp, CountsFrom1900) {
    EXPECT_EQ(ShortNtp::at(WallTime(500ms)).bits(), (2'208'988'800U & 0xffff) << 16 | 0x8000);
}

TEST(ShortNtp, IsRightAcrossTheWrap) {
    const WallTime wrap(std::chrono::seconds(65'536LL * 61'000) - ShortNtp::from_1900_to_1970);
    ASSERT_EQ(ShortNtp::at(wrap).bits(), 0);
    EXPECT_EQ(ShortNtp::at(wrap + 1s) - ShortNtp::at(wrap - 2s), 3s);
    EXPECT_EQ(ShortNtp::at(wrap - 2s) - ShortNtp::at(wrap + 1s), -3s);
    EXPECT_EQ(ShortNtp::at(wrap + 1s).widen(wrap - 1h), wrap + 1s);

    const Instant now{1000, std::uint64_t{0xffff'ffff} << 16};
    EXPECT_EQ(now.widen(ShortNtp(1)), 1000 + 2 * 65'536);
}

}  // namespace
}  // namespace hoplax::test
