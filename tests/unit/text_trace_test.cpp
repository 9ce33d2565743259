#include "tests/support/testing.hpp"
#include "tools/source/traffic.hpp"

namespace hoplax::test {
namespace {

struct TextTraces : testing::Test {
    Trace load(const std::string& text, const TextOptions& options = {}) {
        return Trace::load({.path = scratch.write("trace.txt", text), .text = options}, notes);
    }

    std::string refusal_of(const std::string& text) {
        return error_of([&] { load(text); });
    }

    Scratch scratch;
    Notes notes;
};

TEST_F(TextTraces, HaveGroupedSizesWhereTheyCanBeNothingElse) {
    EXPECT_THAT(load("time,size\n0,\"1,200\"\n1,\"1,000\"\n2,900\n").sizes,
                ElementsAre(1200, 1000, 900));
    EXPECT_THAT(load("Zeit (ms);Menge\n0,5;1.200\n").sizes, ElementsAre(1200));
    EXPECT_THAT(load("time;size\n0;1\u00a0100\n").sizes, ElementsAre(1100));
    EXPECT_THAT(refusal_of("time,flow,size\n#N/A,a,9\n1,a,9\n"), HasSubstr(":2:"));
    EXPECT_THAT(refusal_of("time,size\n0,1.000\n"), HasSubstr("thousands"));
}

TEST_F(TextTraces, OfFramesMayBeAlignedWithTabsOrHaveEvalVidsKeyFrames) {
    EXPECT_THAT(load("Frame No.\tFrametype\tTime[ms]\tLength "
                     "[byte]\n0\t\tI\t\t0\t\t1300\n1\t\tP\t\t40\t\t9\n")
                    .sizes,
                ElementsAre(1200, 100, 9));
    EXPECT_THAT(
        load("1 H 1300 2 0.0\n3 P 9 1 0.2\n2 B 8 1 0.1\n", {.columns = TextOptions::Columns{4, 2}})
            .times,
        ElementsAre(0ms, 0ms, 100ms, 200ms));
}

TEST_F(TextTraces, ReadTheSameHoweverTheyWereSaved) {
    std::string utf16 = "\xfe\xff";
    for (const char c : std::string("time\tsize\r\n0\t160\r\n0.02\t172\r\n0.5\t80\r\n")) {
        utf16 += {'\0', c};
    }
    const Words forms{
        "0,160\n0.02,172\n0.5,80",
        "0, 160\r0.02, 172\r0.5, 80\r",
        "  0    160\n  0.02 172\n\n  0.5  80\n\n",
        "0 160\n0,02 172\n0,5 80\n",
        "\xef\xbb\xbfsep=;\r\nZeit;Gr\xc3\xb6\xc3\x9f"
        "e;;\r\n0;160;;\r\n0,02;172;;\r\n0,5;80;;\r\n;;;\r\n",
        "Call of 3 May, 14 h\n\"time\",\"size\"\n\"0\",\"160\"\n\"0,02\",\"172\"\n\"0,5\",\"80\"\n",
        "size,time_ms\n160,1000\n172,1020\n80,1500\n",
        "Time (ms)  Size (bytes)\n0 160\n20 172\n500 80\n",
        "# gap_us bytes\n0 160\n20000 172\n480000 80\n",
        "no,timestamp,delta,len\n1,1700000000.0,0,160.0\n2,1700000000.02,0.02,172.0\n3,1700000000."
        "5,0.48,80.0\n",
        "1700000000000000000 160\n1700000000020000000 172\n1700000000500000000 80\n",
        "2026-01-31 23:59:59.9,160\n2026-01-31 23:59:59.92,172\n2026-02-01 00:00:00.4,80\n",
        "\"No.\",\"Time\",\"Source\",\"Destination\",\"Protocol\",\"Length\",\"Info\"\n"
        "\"1\",\"0.000000\",\"10.0.0.1\",\"10.0.0.2\",\"RTP\",\"202\",\"PT=G.711, Seq=1; Mark\"\n"
        "\"2\",\"0.010000\",\"10.0.0.1\",\"10.0.0.2\",\"TCP\",\"66\",\"80 > 4000 [ACK] Len=0\"\n"
        "\"3\",\"0.020000\",\"10.0.0.1\",\"10.0.0.2\",\"RTP\",\"214\",\"PT=G.711, Seq=2\"\n"
        "\"4\",\"0.030000\",\"10.0.0.2\",\"10.0.0.1\",\"UDP\",\"60\",\"9 > 7 Len=1\"\n"
        "\"5\",\"0.500000\",\"10.0.0.1\",\"10.0.0.2\",\"RTP\",\"122\",\"PT=G.711, Seq=3\"\n",
        utf16,
    };
    for (const std::string& form : forms) {
        const Trace trace = load(form);
        EXPECT_THAT(trace.times, ElementsAre(0ms, 20ms, 500ms)) << form;
        EXPECT_THAT(trace.sizes, ElementsAre(160, 172, 80)) << form;
    }
}

TEST_F(TextTraces, AnAmbiguousOneNamesTheFlagThatSettlesIt) {
    const std::string gaps = "0.03,100\n0.01,100\n0.02,100\n";
    EXPECT_THAT(refusal_of(gaps), HasSubstr("--times gaps"));
    EXPECT_THAT(load(gaps, {.times = TextOptions::Times::gaps}).times,
                ElementsAre(0ms, 10ms, 30ms));
    EXPECT_THAT(refusal_of("0,02,172\n0,04,172\n"), HasSubstr("--columns"));
    EXPECT_THAT(refusal_of("0;1,200\n"), HasSubstr("thousands"));
    load("0 100\n20 100\n40 100\n");
    EXPECT_THAT(notes, Contains(HasSubstr("--time-unit ms")));
}

TEST_F(TextTraces, ABadRowIsRefusedWithItsLine) {
    for (const auto* row : {"x,100", "0.1,-5", "0.1,70000", "0.1", "nan,100", "0,1,100"}) {
        EXPECT_THAT(refusal_of(fmt::format("time,size\n0,100\n{}\n1,100\n", row)),
                    HasSubstr("trace.txt:3:"))
            << row;
    }
    EXPECT_THAT(refusal_of("time,size\nn/a,100\n1,100\n"), HasSubstr("trace.txt:2:"));
    load("n/a,100\n1,100\n");
    EXPECT_THAT(notes, Contains(HasSubstr("taken for a title")));
}

TEST_F(TextTraces, BackwardStepsAndHugeGapsFollowTheRuleAndAreReported) {
    const Trace trace = load("time_s,size\n100,1\n100.5,1\n100.25,1\n101,1\n5,1\n6,1\n9999,1\n");
    EXPECT_THAT(trace.times, ElementsAre(0ms, 500ms, 500ms, 1s, 1s, 2s, 62s));
    EXPECT_THAT(notes, ElementsAre(HasSubstr("backward steps in time: 2"),
                                   HasSubstr("gaps above 1min: 1")));
}

TEST_F(TextTraces, UnitsGroupedDigitsAndOtherFlowsAreNotMisread) {
    for (const auto* form : {
             "time_us,size\n0,172\n\"20,000\",172\n\"1,040,000\",172\n",
             "time_us;size\n0;172\n20.000;172\n1.040.000;172\n",
             "time_us;size\n0;172\n20 000;172\n1 040 000,0;172\n",
             "time_ms;size\n0;172\n20;172\n1,040;172\n",
             "time_s;size\n0;172\n0,020;172\n1,040;172\n",
             "Time (s),Size (bits)\n0,1376\n0.02,1376\n1.04,1376\n",
             "time,size_kB\n0,0.172\n0.02,0.172\n1.04,0.172\n",
             "frame.time_relative\tudp.length\n0\t180\n0.02\t180\n1.04\t180\n",
             "time,ip.src,ip.dst,udp.srcport,udp.dstport,data.len\n0,a,b,1,2,172\n0.01,a,b,3,2,9\n"
             "0.02,a,b,1,2,172\n0.03,b,a,2,1,9\n1.04,a,b,1,2,172\n",
             "time,ssrc,size\n0,7,172\n0.01,8,9\n0.02,7,172\n1.04,7,172\n",
             "time,size\n0,172\n#0.01,9\n# a pause\n0.02,172\n1.04,172\n",
         }) {
        const Trace trace = load(form);
        EXPECT_THAT(trace.times, ElementsAre(0ms, 20ms, 1040ms)) << form;
        EXPECT_THAT(trace.sizes, ElementsAre(172, 172, 172)) << form;
    }
    EXPECT_THAT(load("time (min),size\n0,172\n0.001,172\n").times, ElementsAre(0ms, 60ms));
}

TEST_F(TextTraces, WhatASpreadsheetHasSpoiltIsRefusedWithItsLine) {
    for (const auto* cell : {"#N/A", "#DIV/0!", "#NAME?", "#WERT!", "#####"}) {
        EXPECT_THAT(refusal_of(fmt::format("time_s,size\n0,172\n{},172\n0.06,172\n", cell)),
                    AllOf(HasSubstr("trace.txt:3:"), HasSubstr("a spreadsheet's error")));
    }
    EXPECT_THAT(refusal_of("time,size\n1.79772E+09,172\n1.79772E+09,172\n"), HasSubstr("rounded"));
    EXPECT_THAT(refusal_of("time_us;size\n0;1\n20,000;1\n40,5;1\n"), HasSubstr("without grouping"));
    load("1797720000,172\n1797720000,172\n1797720000,172\n1797720000,172\n1797720001,172\n");
    EXPECT_THAT(notes, Contains(HasSubstr("were the times rounded?")));
}

TEST_F(TextTraces, TheLinesOfTcpdumpMgenAndDitgAreRead) {
    const auto lines = [](const std::string& start, const std::string& each) {
        std::string text = start;
        for (const auto* time : {"07.000000", "07.020000", "08.040000"}) {
            text += fmt::format(fmt::runtime(each), time);
        }
        return text;
    };
    for (const std::string& form : {
             lines("", "17977248{} IP 192.0.2.1.4000 > 192.0.2.2.5004: UDP, length 172\n"),
             lines("reading from file x\n10:00:06.500000 ARP, Reply 192.0.2.2 is-at 2:0:0:0:0:1, "
                   "length 28\n",
                   "10:00:{} eth0  In  IP6 2001:db8::1.4000 > 2001:db8::2.5004: UDP, length 172\n"),
             lines("",
                   "2026-01-31 10:00:{} IP (tos 0x0, ttl 64, proto UDP (17), length 200)\n"
                   "    a.example.4000 > b.example.5004: [udp sum ok] UDP, length 172\n"),
             lines(
                 "10:00:00.000000 START Mgen Version 5.1.1\n",
                 "10:00:{} SEND proto>UDP flow>1 seq>0 srcPort>5001 dst>192.0.2.2/5000 size>172\n"),
             lines("10:00:00.000000 LISTEN proto>UDP port>5000\n",
                   "10:00:09.000000 RECV proto>UDP flow>1 seq>0 src>192.0.2.1/5001 "
                   "dst>192.0.2.2/5000 sent>10:00:{} size>172 gps>INVALID,999.0,999.0,-999\n"),
             lines("",
                   "Flow>    1 Seq>         1 Src>       192.0.2.1/34771 Dest>       192.0.2.2/8999"
                   "  txTime>10:0:{} rxTime>10:0:9.000000 Size>  172\n"),
         }) {
        const Trace trace = load(form);
        EXPECT_THAT(trace.times, ElementsAre(0ms, 20ms, 1040ms)) << form;
        EXPECT_THAT(trace.sizes, ElementsAre(172, 172, 172)) << form;
    }
}

TEST_F(TextTraces, VideoFramesGoAsTheyWereCodedAndInPackets) {
    for (const auto* form :
         {"# Frame No. Frametype Time[ms] Length [byte]\n0 I 0 2500\n3 P 120 900\n1 B 40 100\n2 B "
          "80 200\n",
          "pts_time,frame_size,pict_type\n0,2500,I\n0.12,900,P\n0.04,100,B\n0.08,200,B\n"}) {
        const Trace trace = load(form);
        EXPECT_THAT(trace.times, ElementsAre(0ms, 0ms, 0ms, 40ms, 80ms, 120ms)) << form;
        EXPECT_THAT(trace.sizes, ElementsAre(1200, 1200, 100, 900, 100, 200)) << form;
    }
    EXPECT_EQ(load("time,size,type\n0,120000,I\n").sizes.size(), 100);
}

}  // namespace
}  // namespace hoplax::test
