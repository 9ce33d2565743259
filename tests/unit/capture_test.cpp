#include <sys/resource.h>

#include <filesystem>

#include "tests/support/testing.hpp"
#include "text/csv.hpp"
#include "tools/source/traffic.hpp"

namespace hoplax::test {
namespace {

struct Captures : testing::Test {
    std::vector<FlowProfile> flows_in(const std::string& contents, const std::string& filter = "") {
        return survey({.path = scratch.write("capture", contents), .filter = filter}, notes);
    }

    static std::vector<Stamped> call(std::size_t packets) {
        std::vector<Stamped> frames;
        for (std::size_t i = 0; i < packets; ++i) {
            frames.push_back(
                {1'700'000'000s + i * 125ms, UdpPacket{.payload = Bytes(160)}.frame()});
        }
        return frames;
    }

    Scratch scratch;
    Notes notes;
};

TEST_F(Captures, ThePublicOnesGiveTsharksFigures) {
    const std::string folder = in_source("../shared/captures/");
    if (!std::filesystem::exists(folder)) {
        GTEST_SKIP() << "the public captures are not beside the project";
    }
    FieldSplitter splitter;
    const Words rows = split_list(read_file(folder + "INDEX.tsv"), '\n');
    ASSERT_GT(rows.size(), 10);
    for (std::size_t i = 1; i + 1 < rows.size(); ++i) {
        const auto row = splitter.split(rows[i], '\t');
        const std::string path = folder + std::string(row[0]);
        if (row[7] == "0") {
            EXPECT_THAT(hoplax({"trace", "info", path}).errors, HasSubstr("no UDP"));
            continue;
        }
        const Json info = hoplax_json({"trace", "info", path});
        const Json& largest = info["flows"][0];
        EXPECT_THAT((Words{info["packets"].dump(), largest["flow"], largest["packets"].dump(),
                           largest["bytes"].dump()}),
                    ElementsAre(row[7], row[9], row[10], row[11]))
            << path;
    }
}

TEST_F(Captures, TheFlowInATunnelOrAMirrorIsFound) {
    const Bytes packet = UdpPacket().packet();
    const Bytes frame = UdpPacket().frame();
    const auto over_ip = [](std::uint8_t protocol, const Bytes& payload) {
        return Bytes{0x45, 0, 0, 200, 0, 0, 0, 0, 64, protocol} + Bytes(10) + payload;
    };
    const auto over_udp = [](std::uint16_t port, const Bytes& payload) {
        return UdpPacket{.to_port = port, .payload = payload}.packet();
    };
    for (const Bytes& outer : {
             over_ip(4, packet),
             over_ip(47, Bytes{0, 0, 8, 0} + packet),
             over_ip(47, Bytes{0x20, 0, 0x65, 0x58} + Bytes(4) + frame),
             over_ip(47, Bytes{0, 0, 0x88, 0xbe} + frame),
             over_ip(47, Bytes{0x10, 0, 0x88, 0xbe} + Bytes(12) + frame),
             over_ip(47, Bytes{0x10, 0, 0x22, 0xeb} + Bytes(16) + frame),
             over_udp(4789, Bytes{8} + Bytes(7) + frame),
             over_udp(6081, Bytes{1, 0, 0x65, 0x58} + Bytes(8) + frame),
             over_udp(2152, Bytes{0x30, 0xff} + Bytes(6) + packet),
             over_udp(2152, Bytes{0x34, 0xff} + Bytes(9) + Bytes{0x85, 1, 0, 9, 0} + packet),
             over_ip(47, Bytes{0, 0, 8, 0} + over_udp(4789, Bytes{8} + Bytes(7) + frame)),
         }) {
        const FlowProfile inner = flows_in(pcap_of({{1s, outer}}, 101)).back();
        EXPECT_EQ(inner.flow, "10.0.1.2:5000>10.0.2.2:9000") << outer.size();
        EXPECT_EQ(inner.bytes, 14) << outer.size();
    }
}

TEST_F(Captures, APacketThatPassesTwoInterfacesCountsOnceAndARepeatAgain) {
    const Bytes in = Bytes(14) + Bytes{8, 0} + UdpPacket().packet();
    const Bytes out = Bytes{0, 4} + Bytes(12) + Bytes{8, 0} + UdpPacket{.ttl = 63}.packet();
    EXPECT_EQ(
        flows_in(pcap_of({{0ms, in}, {1ms, out}, {20ms, in}, {21ms, out}}, 113)).at(0).packets, 2);
    EXPECT_THAT(notes, Contains(HasSubstr("2 packets were seen again")));

    const Bytes stacked = Bytes{0, 0, 0, 1} + Bytes(10) + Bytes{8, 0} + UdpPacket().packet();
    EXPECT_EQ(flows_in(pcap_of({{0ms, in}, {1ms, stacked}}, 113)).at(0).packets, 2);
    EXPECT_THAT(notes, Contains(HasSubstr("1 packets came in twice")));
}

TEST_F(Captures, EachUsualPackingIsReadAndABombIsRefused) {
    for (const std::string packer : {"gzip", "xz", "zstd"}) {
        SCOPED_TRACE(packer);
        const auto packed = [&](const std::string& text) {
            return run({packer, "-1"}, nullptr, text).output;
        };
        const std::string whole = pcap_of(call(5000));
        const std::string two = packed(whole.substr(0, 999)) + packed(whole.substr(999));
        notes.clear();
        EXPECT_EQ(flows_in(two + std::string(512, '\0')).at(0).packets, 5000);
        EXPECT_THAT(notes, IsEmpty());
        EXPECT_GT(flows_in(two.substr(0, two.size() - 3)).at(0).packets, 0);
        EXPECT_THAT(notes, Contains(HasSubstr("cut off")));

        std::string bomb = packed(pcap_of(call(1)));
        const std::vector<Stamped> empty(256, {0ms, Bytes(60'000)});
        const std::string zeros = run({packer}, nullptr, pcap_of(empty).substr(24)).output;
        for (int i = 0; i < 1000; ++i) {
            bomb += zeros;
        }
        EXPECT_THAT(error_of([&] { flows_in(bomb); }), HasSubstr("300 times its size"));
    }
}

TEST_F(Captures, ThePartsOfARotatedOneAreReadByTheirTimes) {
    const auto all = call(6);
    const std::string late = scratch.write("x0", pcap_of({all.begin() + 3, all.end()}));
    const std::string early = scratch.write("x1", pcap_of({all.begin(), all.begin() + 3}));
    scratch.write("x2", pcap_of({}));
    for (const TraceFile& file : {TraceFile{.path = scratch.path()},
                                  {.path = scratch.file("x*")},
                                  {.path = late, .more_paths = {early}}}) {
        const Trace trace = Trace::load(file, notes);
        EXPECT_THAT(trace.times, ElementsAre(0ms, 125ms, 250ms, 375ms, 500ms, 625ms)) << file.path;
    }
}

TEST_F(Captures, EveryUsualLinkTypeIsRead) {
    const Bytes macs(12);
    const std::multimap<std::uint32_t, Bytes> headers{
        {0, {2, 0, 0, 0}},
        {108, {0, 0, 0, 2}},
        {12, {}},
        {14, {}},
        {101, {}},
        {228, {}},
        {1, macs + Bytes{0x88, 0xa8, 0, 1, 0x81, 0, 0, 2, 8, 0}},
        {1, macs + Bytes{0x88, 0x64, 0x11, 0, 0, 1, 0, 0, 0, 0x21}},
        {1, macs + Bytes{0x88, 0x47, 0, 1, 0, 9, 0, 2, 1, 9}},
        {9, {0xff, 3, 0, 0x21}},
        {113, Bytes(14) + Bytes{0x81, 0, 0, 5, 8, 0}},
        {276, Bytes{8, 0} + Bytes(18)},
        {127, Bytes{0, 0, 8, 0, 0, 0, 0, 0, 0x88, 1} + Bytes(30) + Bytes{8, 0}},
    };
    for (const auto& [link_type, header] : headers) {
        const auto flows =
            flows_in(pcap_of({{1s, header + UdpPacket{.options = {1}}.packet()}}, link_type));
        EXPECT_EQ(flows.at(0).flow, "10.0.1.2:5000>10.0.2.2:9000") << link_type;
        EXPECT_EQ(flows.at(0).bytes, 14) << link_type;
    }
    EXPECT_THAT(error_of([&] { flows_in(pcap_of(call(1), 187)); }),
                HasSubstr("link type (187) is not known"));
}

TEST_F(Captures, SizesComeFromTheUdpHeader) {
    const Bytes padded = UdpPacket{.payload = Bytes(1)}.frame() + Bytes(17);
    EXPECT_EQ(flows_in(pcap_of({{1s, padded}})).at(0).bytes, 1);
    EXPECT_EQ(flows_in(pcap_of(call(1), 1, 42)).at(0).bytes, 160);
}

TEST_F(Captures, PcapngIsReadInEitherByteOrderAndAnyResolution) {
    const auto flows = flows_in(pcapng_of(call(9), true) + pcapng_of(call(1), false));
    EXPECT_EQ(flows.at(0).packets, 10);
    EXPECT_EQ(flows.at(0).timeline.time(), 1s);
}

TEST_F(Captures, OneThatIsCutOffGivesItsWholePacketsAndAWarning) {
    const std::string gzipped = run({"gzip", "-1"}, nullptr, pcap_of(call(5))).output;
    for (const std::string& whole : {pcap_of(call(5)), pcapng_of(call(5), false), gzipped}) {
        notes.clear();
        EXPECT_EQ(flows_in(whole).at(0).packets, 5);
        EXPECT_THAT(notes, IsEmpty());
        EXPECT_GE(flows_in(whole.substr(0, whole.size() - 7)).at(0).packets, 4);
        EXPECT_THAT(notes, Contains(HasSubstr("cut off")));
    }
}

TEST_F(Captures, ACutOffBlockThatClaimsGigabytesTakesNoMemory) {
    const std::string stump("\x06\0\0\0\0\x14\0\xf0\x4e", 9);
    const std::string path = scratch.write("stump", pcapng_of(call(3), false) + stump);
    const auto peak_kilobytes = [] {
        rusage usage{};
        getrusage(RUSAGE_SELF, &usage);
        return usage.ru_maxrss;
    };
    const auto before = peak_kilobytes();
    EXPECT_EQ(Trace::load({.path = path}, notes).times.size(), 3);
    EXPECT_LT(peak_kilobytes() - before, 100'000);
}

TEST_F(Captures, NothingSucceedsWithAnEmptyTrace) {
    for (const std::string& empty :
         {std::string(), pcap_of({}), pcapng_of({}, false), pcap_of({}).substr(0, 9)}) {
        const std::string path = scratch.write("empty", empty);
        for (const Words& command : {Words{"trace", "info", path}, Words{"trace", "convert", path},
                                     Words{"send", "127.0.0.1:9", "--trace", path}}) {
            const Ran ran = hoplax(command);
            EXPECT_EQ(ran.status, 2);
            EXPECT_THAT(ran.errors, HasSubstr("no UDP"));
        }
    }
}

TEST_F(Captures, TheLargestFlowIsTheDefaultAndSaysSo) {
    std::vector<Stamped> frames = call(3);
    frames.push_back({frames.back().time, UdpPacket{.to_port = 53}.frame()});
    TraceFile file{.path = scratch.write("two", pcap_of(frames))};
    EXPECT_EQ(Trace::load(file, notes).times.size(), 3);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("the largest of its 2 flows")));
    for (const auto* choice : {"2", ":53", "53", "10.0.1.2:5000>10.0.2.2:53"}) {
        file.flow = choice;
        EXPECT_THAT(Trace::load(file, notes).sizes, ElementsAre(14)) << choice;
    }
    EXPECT_EQ(flows_in(pcap_of(frames), "udp port 53").at(0).packets, 1);
    EXPECT_THAT(error_of([&] { flows_in(pcap_of(frames), "udp prot 53"); }),
                HasSubstr("not a tcpdump filter"));
    EXPECT_THAT(hoplax({"trace", "convert", "-"}, nullptr, pcap_of(frames)).output,
                HasSubstr("0.250000000,160\n"));
}

TEST_F(Captures, BundlesOfUdpOffloadGetANoteAndAreSplitOnRequest) {
    const std::string path = in_source("tests/samples/udp-offload.pcap");
    EXPECT_THAT(hoplax({"trace", "info", path}).errors,
                AllOf(HasSubstr("4 packets"), HasSubstr("--segment-size")));
    const Json flow = hoplax_json({"trace", "info", path, "--segment-size", "1200"})["flows"][0];
    EXPECT_EQ(flow["packets"], 20);
    EXPECT_EQ(flow["size"]["min"], 1200);
    EXPECT_EQ(flow["size"]["max"], 1200);
}

TEST_F(Captures, BundlesOfAnyFamilyAndSizeAreSplitAndFragmentsAreNot) {
    const auto sizes_in = [&](const std::string& contents, const std::string& flow = "1") {
        const Ran ran = hoplax({"trace", "convert", "-", "--segment-size", "1000", "--flow", flow},
                               nullptr, contents);
        std::string sizes;
        for (const std::string& row : split_list(ran.output, '\n')) {
            sizes += row.starts_with("0.") ? row.substr(row.find(',')) : "";
        }
        return sizes;
    };
    const Bytes bundle = UdpPacket{.payload = Bytes(2100)}.frame();
    EXPECT_EQ(sizes_in(pcap_of({{1s, Udp6Packet{.payload = Bytes(2100)}.frame()}})),
              ",1000,1000,100");
    EXPECT_EQ(
        sizes_in(pcap_of({{1s, UdpPacket{.fragment = 0x2000, .payload = Bytes(2100)}.frame()}})),
        ",2100");
    EXPECT_EQ(sizes_in("time_s,size\n0,2000\n"), ",1000,1000");
    const Bytes tunnelled =
        UdpPacket{.to_port = 4789, .payload = Bytes{8} + Bytes(7) + bundle}.frame();
    EXPECT_EQ(sizes_in(pcap_of({{1s, tunnelled}}), "4789"), ",1050,1050,150");
    Bytes without_lengths = bundle;
    for (const std::size_t at : {16, 17, 38, 39}) {
        without_lengths[at] = 0;
    }
    EXPECT_EQ(sizes_in(pcap_of({{1s, without_lengths}}, 1, 64)), ",1000,1000,100");
}

TEST_F(Captures, WhatLiesBeyondTheSnapLengthOrTheDeepestTunnelGetsANote) {
    std::vector<Stamped> frames = call(1);
    frames.push_back(
        {1s, Udp6Packet{.extensions = {{60, extension_with(Bytes(200))}, {60, extension_with({})}}}
                 .frame()});
    flows_in(pcap_of(frames, 1, 96));
    EXPECT_THAT(notes, Contains(HasSubstr("snap length")));

    Bytes deep = UdpPacket().packet();
    for (int layer = 0; layer < 8; ++layer) {
        deep = Bytes{0x45, 0, 1, 0, 0, 0, 0, 0, 64, 4} + Bytes(10) + deep;
    }
    flows_in(pcap_of({{1s, UdpPacket().packet()}, {1s, deep}}, 101));
    EXPECT_THAT(notes, Contains(HasSubstr("over 8 layers")));
}

}  // namespace
}  // namespace hoplax::test
