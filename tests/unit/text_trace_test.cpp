#include "tests/unit/testing.hpp"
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

TEST_F(TextTraces, ConvertNeverWritesOverItsInput) {
    const std::string path = scratch.write("own.txt", "0,100\n");
    EXPECT_EQ(hoplax({"trace", "convert", path, "-o", path}).status, 2);
    EXPECT_EQ(read_file(path), "0,100\n");
}

}  // namespace
}  // namespace hoplax::test
