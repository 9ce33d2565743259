#include <utility>

#include "tests/unit/conference.hpp"

namespace hoplax::test {
namespace {

TEST_F(AConference, TakesANewSsrcForANewSpeakerAndForgetsTheOld) {
    send({}, 50);
    send({.ssrc = 2, .sequence = 40'000, .timestamp = 77, .start = 1s}, 2000);
    run(42s);
    EXPECT_EQ(conference.members(), 1);
    EXPECT_EQ(played().played, 2000);
    EXPECT_EQ(flow(0).received + flow(1).received, 2050);
    EXPECT_EQ(flow(1).name, "10.0.0.1:5004 (2)");
}

TEST_F(AConference, RecoversWhenASenderRestartsUnderTheSameSsrc) {
    send({}, 50);
    send({.sequence = 30'000, .timestamp = 0x7000'0000, .start = 1s}, 100);
    send({.sequence = 7, .timestamp = 99, .start = 3s}, 100);
    run(6s);
    EXPECT_EQ(last_heard, 99);
    EXPECT_LT(last_heard_at, 5s + 45ms);
    EXPECT_EQ(ledger.dropped(Drop::out_of_sequence), 2);
    EXPECT_EQ(flow(0).sent + flow(1).sent + flow(2).sent, 248);
    EXPECT_EQ(flow(2).lost, 0);
    EXPECT_EQ(flow(2).delay->max, 0);
}

TEST_F(AConference, DoesNotTakeARestartWithTheSameNumbersForDuplicates) {
    send({}, 50);
    send({.timestamp = 0x7000'0000, .start = 2s}, 50);
    run(4s);
    EXPECT_EQ(played().played, 49);
}

TEST_F(AConference, CountsWhatIsMalformedAndPlaysOn) {
    send({}, 100);
    const Bytes good = packet_of({.ssrc = 9}, 0, 0);
    const auto with = [&](std::size_t place, std::uint8_t value, std::size_t size = 332) {
        Bytes bytes(good.begin(), good.begin() + static_cast<int>(size));
        bytes.at(place) = value;
        return bytes;
    };
    const Bytes report = RtcpReport{.ssrc = 9, .cname = "c"}.bytes();
    for (const Bytes& bytes :
         {Bytes(), with(0, 0x40), with(0, 0x80, 11), with(0, 0x8f, 40), with(0, 0x90, 17),
          with(0, 0xa0, 13), with(1, 77), with(0, 0x80, 15), Bytes{0x80, 200, 0, 1, 0, 0, 0, 9},
          Bytes(report.begin(), report.end() - 1), Bytes(report.begin() + 8, report.end())}) {
        wire.emplace(500ms, bytes);
    }
    run(3s);
    EXPECT_EQ(ledger.dropped(Drop::malformed_rtp), 6);
    EXPECT_EQ(ledger.dropped(Drop::unknown_payload_type), 1);
    EXPECT_EQ(ledger.dropped(Drop::malformed_payload), 1);
    EXPECT_EQ(ledger.dropped(Drop::malformed_rtcp), 3);
    EXPECT_EQ(conference.members(), 1);
    EXPECT_EQ(played().played, 100);
}

TEST_F(AConference, KeepsItsSpeakerThroughAFloodOfSources) {
    send({}, 100);
    for (Ssrc ssrc = 10; ssrc < 2010; ++ssrc) {
        wire.emplace(100ms + ssrc * 100us, packet_of({.ssrc = ssrc}, 0, 0));
    }
    run(3s);
    EXPECT_EQ(conference.members(), Conference::most_members);
    EXPECT_EQ(played().played, 100);
    EXPECT_EQ(flow().received, 100);
    EXPECT_EQ(recorder.flows().size(), 1);
    EXPECT_EQ(ledger.dropped(Drop::lone_packet), 2000);
}

TEST_F(AConference, RefusesSpeakersBeyondItsLimit) {
    for (Ssrc ssrc = 0; ssrc < Conference::most_members + 4; ++ssrc) {
        send({.ssrc = ssrc, .start = ssrc < Conference::most_members ? 0ms : 50ms}, 5);
    }
    run(200ms);
    EXPECT_EQ(ledger.dropped(Drop::too_many_speakers), 4 * 5);
}

TEST_F(AConference, LeavesAnSsrcToItsFirstUser) {
    send({}, 50);
    run(500ms);
    const Endpoint first = std::exchange(from, Endpoint::parse("10.0.0.9:5004"));
    conference.take_rtp(packet_of({}, 900, 900), delivery(now));
    from = first;
    run(2s);
    EXPECT_EQ(ledger.dropped(Drop::ssrc_collision), 1);
    EXPECT_EQ(flow().sent, 50);
}

TEST_F(AConference, LogsDelaysTheTailAndTheClockByWhatRtcpTells) {
    constexpr Duration ahead = 3s;  // the speaker's clock
    conference.add_own(5);
    send({}, 95);
    RtcpReport report{.ssrc = 1,
                      .sender = {{epoch + ahead - 40ms, 5000}},
                      .name = "Ann\n",
                      .extension = {{epoch + ahead + 500ms, 40ms, 50ms, 200}}};
    report.extension->echoes = {{5, epoch + 100ms, epoch + ahead + 110ms, 3}};
    report.says_bye = true;
    wire.emplace(510ms, report.bytes());
    run(1s);
    EXPECT_TRUE(conference.has_speech_to_come());
    run(4s);
    EXPECT_EQ(conference.members(), 0);
    const FlowSummary summary = flow();
    EXPECT_EQ(summary.name, "Ann ");
    EXPECT_EQ(summary.lost, 5);
    EXPECT_EQ(summary.deadline, 50);
    EXPECT_EQ(summary.delay->mean, 10 - 3000);
    EXPECT_NEAR(in_milliseconds(summary.clock->offset), -3000, 0.001);
}

struct TheTail : AConference {
    /// Of a `talk` that has sent so many.
    void report(Duration time, std::uint32_t packets, bool says_bye = false) {
        wire.emplace(time, RtcpReport{.ssrc = 1,
                                      .sender = {{epoch, 5000, packets}},
                                      .extension = {{epoch + time, 0ms, 150ms, 100 + packets}},
                                      .says_bye = says_bye}
                               .bytes());
    }

    /// Of another program.
    void plain_report(Duration time, std::uint32_t packets, bool says_bye) {
        const auto stamp = static_cast<std::uint32_t>(5000 + time / 125us);
        wire.emplace(
            time,
            RtcpReport{.ssrc = 1, .sender = {{epoch + time, stamp, packets}}, .says_bye = says_bye}
                .bytes());
    }
};

TEST_F(TheTail, IsUnknownIfThePathDies) {
    report(0s, 0);
    send({}, 100);
    run(10s);
    EXPECT_TRUE(flow().tail_is_unknown);
    EXPECT_THAT(summarise("", recorder, false).notes, Contains(HasSubstr("the tail is unknown")));
}

TEST_F(TheTail, HasTheLossThatReportsTellOf) {
    report(0s, 0);
    send({}, 100);
    report(6s, 300);
    run(10s);
    EXPECT_TRUE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 200);
    EXPECT_LT(flow().voice->mos, 2);
}

TEST_F(TheTail, IsCountedBeyondAWrapOfTheNumbers) {
    report(0s, 0);
    send({}, 100);
    report(3s, 70'000, true);
    run(5s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 69'900);
}

TEST_F(TheTail, IsUnknownIfAnotherProgramsGoodbyeHasNoCountAndComesLongAfter) {
    send({}, 100);
    wire.emplace(7s, RtcpReport{.ssrc = 1, .says_bye = true}.bytes());
    run(10s);
    EXPECT_TRUE(flow().tail_is_unknown);
}

TEST_F(TheTail, IsLostByTheCountInAnotherProgramsGoodbye) {
    send({}, 60);
    plain_report(1005ms, 50, false);
    plain_report(5s, 250, true);
    run(8s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 190);
}

TEST_F(TheTail, IsDueByAnotherProgramsReports) {
    send({}, 60);
    plain_report(1005ms, 50, false);
    plain_report(4005ms, 200, false);
    run(4500ms);
    EXPECT_TRUE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 140);
}

TEST_F(TheTail, IsNotHiddenByAReportThatCameInAGap) {
    send({.delay = [](int n) { return n >= 20 && n < 80 ? std::nullopt : std::optional(10ms); }},
         100);
    plain_report(1005ms, 550, false);
    plain_report(3s, 650, true);
    run(6s);
    EXPECT_EQ(flow().sent, 150);
    EXPECT_EQ(flow().lost, 110);
}

TEST_F(TheTail, IsUnknownIfALateListenerHasOnlyTheGoodbyesCount) {
    send({}, 100);
    plain_report(3s, 650, true);
    run(6s);
    EXPECT_TRUE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 50);
}

TEST_F(TheTail, IsKnownIfAnotherProgramsCountAgreesThoughTheListenerCameLate) {
    send({}, 100);
    plain_report(1005ms, 550, false);
    plain_report(4s, 600, true);
    run(7s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().sent, 100);
}

TEST_F(TheTail, IsNotWhereALongOutageBegins) {
    report(0s, 0);
    send({.delay = [](int n) { return n >= 150 && n < 1600 ? std::nullopt : std::optional(10ms); }},
         1800);
    report(36s, 1800, true);
    run(30s);
    EXPECT_FALSE(conference.has_speech_to_come());
    run(39s);
    EXPECT_EQ(last_heard, 1799);
    EXPECT_NEAR(in_seconds(last_heard_at), 36, 0.1);
    EXPECT_EQ(flow().sent, 1800);
    EXPECT_EQ(flow().lost, 1450);
    EXPECT_EQ(recorder.flows()[0].too_late_to_play(), 0);
    EXPECT_EQ(recorder.flows().size(), 1);
}

TEST_F(TheTail, IsCountedIfOnlyTheGoodbyeFollowsALongOutage) {
    report(0s, 0);
    send({}, 100);
    report(40s, 2000, true);
    run(43s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 1900);
}

struct TheHead : TheTail {
    /// Of 400 packets, the last 100 come.
    void send_through_a_dead_path(Duration start) {
        send({.start = start,
              .delay = [](int n) { return n < 300 ? std::nullopt : std::optional(10ms); }},
             400);
    }

    Notes notes() { return summarise("", recorder, false).notes; }
};

TEST_F(TheHead, IsLostIfTheSenderBeganAfterTheListener) {
    send_through_a_dead_path(300ms);
    report(7305ms, 350);
    report(8400ms, 400, true);
    run(11s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 300);
    EXPECT_LT(flow().voice->mos, 2);
    EXPECT_FALSE(recorder.flows()[0].numbers.contains(299));
    EXPECT_TRUE(recorder.flows()[0].numbers.contains(300));
}

TEST_F(TheHead, IsLostIfOnlyTheLastReportTellsOfIt) {
    send_through_a_dead_path(300ms);
    report(8400ms, 400, true);
    run(11s);
    EXPECT_EQ(flow().lost, 300);
}

TEST_F(TheHead, IsLostFromAnotherProgramsFirstReportOn) {
    send_through_a_dead_path(0s);
    plain_report(1005ms, 1050, false);
    plain_report(7005ms, 1350, false);
    plain_report(8s, 1400, true);
    run(11s);
    EXPECT_FALSE(flow().tail_is_unknown);
    EXPECT_EQ(flow().lost, 250);
    EXPECT_THAT(notes(), Contains(HasSubstr("1050 packets were sent before the first one heard")));
}

TEST_F(TheHead, IsNotedInTheLogIfTheListenerCameLate) {
    send_through_a_dead_path(-6s);
    report(1005ms, 350);
    report(2100ms, 400, true);
    run(5s);
    EXPECT_EQ(flow().lost, 0);
    const Scratch scratch;
    LogWriter(scratch.file("a.log")).fact("v", flow_fact::Unheard{recorder.flows()[0].unheard});
    Recorder read;
    Notes ignored;
    read_log(scratch.file("a.log"), read, ignored);
    EXPECT_EQ(read.flow("v").unheard, 300);
}

TEST_F(TheHead, IsNotMadeOfPacketsThatAReportOvertook) {
    send({.start = 2s}, 100);
    plain_report(3005ms, 53, false);
    plain_report(4s, 100, true);
    run(7s);
    EXPECT_EQ(flow().lost, 0);
}

TEST_F(TheHead, IsNotMadeOfComfortNoiseOrOfAnEarlierFlow) {
    wire.emplace(1s, RtpPacket{false, 13, 99, 0, 1, {}, Bytes{64}}.bytes());
    send({.start = 2s}, 100);
    plain_report(3005ms, 51, false);
    send({.sequence = 30'000, .timestamp = 0x7000'0000, .start = 4s}, 100);
    plain_report(5005ms, 151, false);
    plain_report(6s, 201, true);
    run(9s);
    EXPECT_EQ(total().lost, 0);
    EXPECT_THAT(notes(), Not(Contains(HasSubstr("before the first one"))));
}

TEST_F(AConference, KeepsOneFlowAndItsLossWhenTheSpeakerGetsANewAddress) {
    send({.delay = [](int n) { return n >= 50 && n < 70 ? std::nullopt : std::optional(10ms); }},
         150);
    run(1200ms);
    from = Endpoint::parse("10.0.0.9:5004");
    run(4s);
    EXPECT_EQ(flow().received, 130);
    EXPECT_EQ(flow().lost, 20);
}

}  // namespace
}  // namespace hoplax::test
