#include "dataplane/tables/rtp/shortcut.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// A source, a path that keeps its order, and the Clock behind it. Times are in milliseconds.
struct RtpPath {
    /// A frame that stands for the time `shown`, and is sent `now`.
    void send(double shown, int packets = 1) {
        arrival = std::max(arrival, now + extra + jitter * random.exponential());
        header.timestamp =
            offset + static_cast<std::uint32_t>(std::llround(shown * hertz * (1 + drift) / 1000));
        for (int left = packets; left-- > 0;) {
            header.marker = hertz == 90'000 ? left == 0 : std::exchange(starts_talkspurt, false);
            ++header.sequence;
            if (random.uniform() > loss) {
                const std::optional<double> delay = see(header, arrival);
                errors.push_back({now, delay.value_or(0) - (arrival - now), delay.has_value()});
            }
        }
    }

    std::optional<double> see(const RtpHeader& packet, double time) {
        const auto steps = static_cast<std::uint32_t>(std::llround(time * 65.536));
        const ShortNtp then(steps - 300'000);
        const auto delay = clock.delay_of(packet, then);
        std::array<std::uint8_t, RtpHeader::size> bytes{};
        packet.write(bytes.data());
        std::uint32_t usual = 0;
        const bool is_usual = shortcut.takes_usual(bytes.data(), then, usual);
        shortcuts += is_usual ? 1 : 0;
        EXPECT_EQ(
            is_usual ? ShortNtp::Duration(usual) : shortcut.delay_of(behind_shortcut, packet, then),
            delay);
        return delay ? std::optional(static_cast<double>(delay->count()) / 65.536) : std::nullopt;
    }

    void run(double time) {
        for (const double end = now + time; now < end;) {
            send(now, hertz == 90'000 ? 1 + static_cast<int>(random.below(6)) : 1);
            now += hertz == 90'000 ? 100. / 3 : 20;
        }
    }

    void talk_with_silences(double time) {
        for (const double end = now + time; now < end;) {
            starts_talkspurt = true;
            run(1000 * random.exponential());
            now += 20 * static_cast<double>(random.geometric(40));
        }
    }

    /// Each group has up to three B-frames, behind the frame that they lead up to.
    void film_with_b_frames(double time) {
        constexpr double frame = 100. / 3;
        for (const double end = now + time; now < end;) {
            const double first = now;
            const int size = 1 + static_cast<int>(random.below(4));
            for (int i = 0; i < size; ++i, now += frame) {
                send(first + frame * (i == 0 ? size - 1 : i - 1), 3);
            }
        }
    }

    /// Of the packets sent from then on.
    double share_within(double tolerance, double from) const {
        const auto first = std::ranges::lower_bound(errors, from, {}, &Error::sent);
        const auto close = std::count_if(
            first, errors.end(), [&](const Error& one) { return std::abs(one.by) <= tolerance; });
        return static_cast<double>(close) / static_cast<double>(errors.end() - first);
    }

    /// By how much the falsest deadline was too early.
    double most_false() const { return std::ranges::max(errors, {}, &Error::by).by; }

    /// The packets whose deadline was too early by more than that.
    std::ptrdiff_t falser_than(double tolerance) const {
        return std::ranges::count_if(errors, [&](const Error& one) { return one.by > tolerance; });
    }

    /// Whether one more frame, which is held up, is timed rightly.
    bool times_a_held_frame() {
        extra += 10;
        run(1);
        extra -= 10;
        return std::abs(errors.back().by) < 0.1;
    }

    /// The sender's clock stands still.
    void pause(double time) {
        now += time;
        offset -= static_cast<std::uint32_t>(std::llround(time * hertz / 1000));
    }

    struct Error {
        double sent;
        double by;
        bool is_timed;
    };

    double hertz = 8000;
    double jitter = 0;
    Random random{1};
    double drift = 0;
    double loss = 0;
    double extra = 0;
    double now = 0;
    double arrival = 0;
    bool starts_talkspurt = false;
    /// The timestamps, the numbers and the router's clock all wrap within 5 s.
    std::uint32_t offset = -30'000U;
    RtpHeader header{.payload_type = 96, .sequence = 65'400};
    rtp::Clock clock;
    /// These must always say the same.
    rtp::Shortcut shortcut;
    rtp::Clock behind_shortcut;
    std::size_t shortcuts = 0;
    std::vector<Error> errors;
};

TEST(RtpClock, LearnsEachUsualRateWithinTwoSecondsUnderJitter) {
    for (const double hertz : {8000, 11'025, 12'000, 16'000, 22'050, 24'000, 32'000, 44'100, 48'000,
                               88'200, 90'000, 96'000, 176'400, 192'000}) {
        double close = 0;
        for (std::uint64_t seed = 0; seed < 10; ++seed) {
            RtpPath path{hertz, 12, Random(seed)};
            path.run(10'000);
            close += path.share_within(2, 2000) / 10;
        }
        EXPECT_GT(close, 0.97) << hertz;
    }
}

TEST(RtpClock, AStaticPayloadTypeIsTimedFromItsSecondPacket) {
    RtpPath path;
    path.header.payload_type = 8;
    path.run(20);
    path.extra = 15;
    path.run(20);
    EXPECT_FALSE(path.errors[0].is_timed);
    EXPECT_NEAR(path.errors[1].by, 0, 0.05);
}

TEST(RtpClock, TimestampsThatKeepToNoUsualRateAreNotBelieved) {
    for (const double hertz : {0, 1000, 6000, 64'000}) {
        RtpPath path{hertz};
        path.run(10'000);
        EXPECT_EQ(std::ranges::count(path.errors, true, &RtpPath::Error::is_timed), 0) << hertz;
    }
}

TEST(RtpClock, FollowsVoiceWithSilencesAndLoss) {
    for (const double hertz : {8000, 48'000}) {
        RtpPath path{.hertz = hertz, .jitter = 12, .loss = 0.02};
        path.talk_with_silences(300'000);
        EXPECT_GT(path.share_within(2, 2000), 0.97) << hertz;
        EXPECT_LT(path.most_false(), 0.1) << hertz;
    }
}

TEST(RtpClock, FollowsDriftEitherWayForAnHour) {
    for (const double drift : {-300e-6, 300e-6}) {
        RtpPath path{.hertz = 48'000, .jitter = 3, .drift = drift};
        path.run(3'600'000);
        EXPECT_GT(path.share_within(2, 2000), 0.999) << drift;
        EXPECT_GT(path.shortcuts, path.errors.size() * 3 / 4);
    }
}

TEST(RtpClock, BFramesAreNotTakenForDelay) {
    RtpPath path{90'000, 12};
    path.film_with_b_frames(60'000);
    EXPECT_GT(path.share_within(2, 3000), 0.99);
    EXPECT_LT(path.most_false(), 0.1);

    RtpPath lossy{.hertz = 90'000, .loss = 0.2};
    lossy.film_with_b_frames(60'000);
    EXPECT_LT(lossy.most_false(), 0.1);
}

TEST(RtpClock, NoStepOfAnySizeGivesAFalseDeadline) {
    for (const double hertz : {8000, 48'000, 90'000}) {
        for (const std::int64_t ticks :
             {16, 80, 160, 320, 960, 3000, 4500, 6000, 90'000, 1 << 30}) {
            for (const int numbers : {0, -1, -2, -50, 5, 30'000}) {
                RtpPath path{hertz};
                for (const std::int64_t step : {-ticks, ticks, std::int64_t{1} << 31}) {
                    path.run(3000);
                    path.offset += static_cast<std::uint32_t>(step);
                    path.header.sequence += static_cast<std::uint16_t>(numbers);
                }
                path.run(200);
                path.extra = 30;
                path.run(1);
                // A step of up to 1 ms is taken for a sender's rounding.
                EXPECT_LT(path.most_false(), 1.1) << hertz << " " << ticks << " " << numbers;
                EXPECT_NEAR(path.errors.back().by, 0, 1.1) << hertz << " " << ticks;
            }
        }
    }
}

TEST(RtpClock, AClockThatStoodStillIsToldFromAStall) {
    for (const double pause : {120, 500, 5000, 60'000}) {
        RtpPath path;
        path.run(3000);
        path.pause(pause);
        path.run(3000);
        EXPECT_LT(path.most_false(), 0.1) << pause;
    }
    RtpPath path;
    path.run(3000);
    path.extra = 500;
    path.run(20);
    EXPECT_FALSE(path.errors.back().is_timed);
    path.extra = 0;
    path.run(3000);
    EXPECT_EQ(path.share_within(0.1, 3080), 1);
}

TEST(RtpClock, ABacklogThatDrainsFastIsBelievedToItsEnd) {
    RtpPath path;
    path.run(3000);
    for (int left = 40; left >= 0; --left) {
        path.extra = 10 * left;
        path.run(20);
    }
    EXPECT_EQ(path.share_within(0.1, 3140), 1);
}

TEST(RtpClock, TwoPacketsAtOnceAfterAHoldProveNoStall) {
    for (const double pause : {200, 500, 900}) {
        RtpPath path;
        path.run(3000);
        path.pause(pause);
        path.starts_talkspurt = true;
        path.run(20);
        path.pause(-20);
        path.run(3000);
        EXPECT_LT(path.most_false(), 0.1) << pause;
    }
}

TEST(RtpClock, ASlowSendersClockBuildsUpLittleFalseDelay) {
    for (const double drift : {-0.01, -0.017, -0.033, -0.06}) {
        for (const double hertz : {8000, 90'000}) {
            RtpPath path{.hertz = hertz, .drift = drift};
            path.run(30'000);
            EXPECT_LT(path.most_false(), 30) << hertz << " " << drift;
        }
    }
}

TEST(RtpClock, ANewRateUnderTheSameTypeIsSoonDoubtedAndThenLearnt) {
    for (const double hertz : {8000, 16'000, 32'000}) {
        for (int change = 5000; change < 6000; change += 100) {
            RtpPath path{48'000};
            path.run(change);
            path.offset += static_cast<std::uint32_t>(change * (48'000 - hertz) / 1000);
            path.hertz = hertz;
            path.run(2500);
            EXPECT_LT(path.falser_than(15), 10) << hertz << " " << change;
            EXPECT_TRUE(path.times_a_held_frame()) << hertz << " " << change;
        }
    }
}

TEST(RtpClock, AStepBackInASilenceUnderJitterIsSoonForgotten) {
    for (const std::uint32_t step : {30, 50, 70}) {
        std::ptrdiff_t misjudged = 0;
        for (std::uint64_t seed = 0; seed < 50; ++seed) {
            RtpPath path{8000, 12, Random(seed)};
            path.run(6000);
            path.now += 500;
            path.offset -= 8 * step;
            path.starts_talkspurt = true;
            path.run(6000);
            EXPECT_LT(path.falser_than(10), 20) << step << " " << seed;
            misjudged += path.falser_than(10);
        }
        EXPECT_LT(misjudged, 50 * 8) << step;
    }
}

TEST(RtpClock, AShortPauseWithNoMarkerCostsUnderAFifthOfASecond) {
    for (const double pause : {20, 60, 80}) {
        RtpPath path;
        path.run(3000);
        path.pause(pause);
        path.run(3000);
        EXPECT_LT(path.falser_than(0.1), 10) << pause;
        EXPECT_TRUE(path.times_a_held_frame()) << pause;
    }
}

TEST(RtpClock, ALongerPacketTimeIsSoonNoDelay) {
    for (const double packet_time : {40, 60}) {
        RtpPath path{48'000};
        path.run(3000);
        // A packet bears the time of its first sample, and leaves after its last.
        for (int count = 0; count < 100; ++count) {
            const double first_sample = path.now;
            path.now += packet_time - 20;
            path.send(first_sample);
            path.now += 20;
        }
        EXPECT_LE(path.falser_than(0.1), 5) << packet_time;
    }
}

TEST(RtpClock, ASlightlyLongerPathIsForgottenWithinFourSeconds) {
    RtpPath path;
    path.run(5000);
    path.extra = 12;
    path.run(2000);
    EXPECT_EQ(path.share_within(0.1, 2000), 1);
    path.run(2100);
    EXPECT_NEAR(path.errors.back().by, -12, 0.1);
}

TEST(RtpClock, AnOvertakenPacketIsTimedAndAnOldCopyIsNot) {
    RtpPath path;
    path.run(3000);
    const RtpHeader copy = path.header;
    EXPECT_NEAR(path.see(copy, 2981).value(), 1, 0.1);
    path.loss = 1;
    path.run(20);
    const RtpHeader overtaken = path.header;
    path.loss = 0;
    path.run(40);
    EXPECT_NEAR(path.see(overtaken, 3045).value(), 45, 0.1);
    EXPECT_EQ(path.see(copy, 3046), std::nullopt);
    path.extra = 10;
    path.run(100);
    EXPECT_EQ(path.share_within(0.1, 2000), 1);
}

TEST(RtpClock, TelephoneEventsAndComfortNoiseCountFromArrival) {
    for (const std::uint8_t type : {13, 101}) {
        RtpPath path{48'000};
        path.run(3000);
        RtpHeader event = path.header;
        event.payload_type = type;
        for (; path.now < 5000; path.now += 50) {
            event.sequence = ++path.header.sequence;
            EXPECT_EQ(path.see(event, path.now), std::nullopt);
        }
        path.extra = 3;
        path.run(100);
        EXPECT_EQ(path.share_within(0.1, 2000), 1);
    }
}

TEST(RtpClock, ANewCodecIsLearntAnew) {
    RtpPath path;
    path.header.payload_type = 0;
    for (const auto& [type, hertz] : {std::pair(111, 48'000), {97, 16'000}, {9, 8000}}) {
        path.run(3000);
        path.header.payload_type = static_cast<std::uint8_t>(type);
        path.hertz = hertz;
        path.run(1500);
        path.extra = 10;
        path.run(20);
        path.extra = 0;
        EXPECT_NEAR(path.errors.back().by, 0, 0.1) << type;
    }
    EXPECT_LT(path.most_false(), 0.1);
}

TEST(RtpClock, NoHeadersMakeTheShortcutDifferOrADelayLeaveItsBounds) {
    RtpPath path;
    path.header.payload_type = 0;
    RtpHeader& header = path.header;
    const auto now_and_then = [&](std::uint64_t below) {
        return path.random.below(60) == 0 ? path.random.below(below) : 0;
    };
    for (int count = 0; count < 300'000; ++count) {
        path.now += 20 + static_cast<double>(now_and_then(1 << now_and_then(24)));
        path.arrival = std::max(path.arrival, path.now + 5 * path.random.exponential() +
                                                  static_cast<double>(now_and_then(1500)));
        header.sequence += 1 + now_and_then(4) - now_and_then(4) + now_and_then(1 << 16) / 60'000;
        header.timestamp += 160 + now_and_then(10) - now_and_then(400) +
                            (now_and_then(10) == 9 ? path.random.below(1ULL << 32) : 0);
        header.marker = now_and_then(2) != 0;
        header.payload_type =
            static_cast<std::uint8_t>(now_and_then(10) == 9 ? now_and_then(128) + 1 : 0);
        const double delay = path.see(header, path.arrival).value_or(0);
        ASSERT_TRUE(delay >= 0 && delay < 1000) << count;
    }
    EXPECT_GT(path.shortcuts, 30'000);
}

}  // namespace
}  // namespace hoplax::test
