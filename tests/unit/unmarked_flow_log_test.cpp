#include "control/unmarked_flow_log.hpp"

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

constexpr UnmarkedFlowLog::Clock::time_point log_start(1h);

UnmarkedFlowLog::Case unmarked_case(Stat cause, std::size_t length, std::uint16_t port = 5000) {
    return {{{ip("10.0.1.2"), port}, {ip("10.0.2.2"), 9000}, IPPROTO_UDP},
            "lan",
            "video",
            cause,
            length,
            1500};
}

std::string line_about(const UnmarkedFlowLog::Case& seen) {
    return UnmarkedFlowLog().note(seen, log_start).value();
}

TEST(AnUnmarkedFlow, IsNamedWithItsRuleAndTheRemedyThatFitsItsCause) {
    EXPECT_THAT(
        line_about(unmarked_case(Stat::unmarked_max_size, 1492)),
        AllOf(HasSubstr("port lan, rule \"video\": UDP from 10.0.1.2:5000 to 10.0.2.2:9000"),
              HasSubstr("raise max_size to 1492"), HasSubstr("MTU is at least 1500"),
              HasSubstr("option = false")));
    for (const Stat cause : {Stat::unmarked_max_size, Stat::unmarked_mtu}) {
        EXPECT_THAT(line_about(unmarked_case(cause, 1493)),
                    AllOf(HasSubstr("1493 bytes leaves no room"), HasSubstr("within 1492 bytes"),
                          Not(HasSubstr("raise"))));
    }
    EXPECT_THAT(line_about(unmarked_case(Stat::unmarked_fragment, 600)),
                AllOf(HasSubstr("fragments"), HasSubstr("within 1492"), Not(HasSubstr("raise"))));
    EXPECT_THAT(line_about(unmarked_case(Stat::unmarked_full_header, 100)),
                AllOf(HasSubstr("IP header"), Not(HasSubstr("max_size"))));
}

TEST(AnUnmarkedFlow, IsToldOfIpv6sLongerOptionAndAsAStreamOfNoRule) {
    UnmarkedFlowLog::Case seen = unmarked_case(Stat::unmarked_max_size, 1400);
    seen.flow = {{ip6("fd00::1")}, {ip6("fd00::2")}, IPPROTO_ESP};
    EXPECT_THAT(line_about(seen), AllOf(HasSubstr("protocol 50 from fd00::1 to fd00::2 "),
                                        HasSubstr("max_size to 1408"), HasSubstr("least 1416")));
    seen = unmarked_case(Stat::unmarked_mtu, 1500);
    seen.rule.reset();
    EXPECT_THAT(line_about(seen), AllOf(HasSubstr("a stream"), Not(HasSubstr("rule"))));
}

TEST(AnUnmarkedFlow, IsNamedOnceWithinBounds) {
    UnmarkedFlowLog log;
    const auto note = [&](int port, Duration after) {
        return log.note(unmarked_case(Stat::unmarked_mtu, 1500, port), log_start + after);
    };
    EXPECT_TRUE(note(1, 0s));
    EXPECT_FALSE(note(1, 1h));
    int lines = 0;
    for (int port = 1000; port < 2000; ++port) {
        lines += note(port, 1h).has_value();
    }
    EXPECT_EQ(lines, 10);
    EXPECT_THAT(note(1999, 2h).value(), HasSubstr("since the last: 990"));
    for (int i = 0; i < static_cast<int>(UnmarkedFlowLog::most); ++i) {
        ASSERT_THAT(note(3000 + i, 3h + i * 1min).value(), Not(HasSubstr("not logged")));
    }
    EXPECT_FALSE(note(3000, 30h));
    EXPECT_TRUE(note(1999, 30h)) << "it has made room for those";
}

}  // namespace
}  // namespace hoplax::test
