#include <sys/stat.h>

#include <filesystem>

#include "control/config/config.hpp"
#include "control/config/doubts.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

/// A configuration with one list, in a folder of its own.
class CircuitLists : public testing::Test {
protected:
    std::string write(const std::string& list, const std::string& keys) const {
        scratch_.write("l.csv", list);
        return scratch_.write("r.toml", R"(port = [
            {name = 'core', device = 'net_null0'},
            {name = 'up', device = 'net_null1', rate = '100Mbit'},
            {name = 'v', parent = 'up', vlan = 5, rate = '90Mbit'}]
            [[circuits]]
            file = 'l.csv'
            )" + keys);
    }

    Config read(const std::string& list, const std::string& keys = "port = 'up'") const {
        return read_config(load_toml(write(list, keys)));
    }

    /// Each but the VLAN, as "port>parent>name rate/min_rate +to -from".
    std::vector<std::string> listed(const std::string& list,
                                    const std::string& keys = "port = 'up'") const {
        const Config config = read(list, keys);
        std::vector<std::string> paths;
        std::vector<std::string> lines;
        for (const CircuitConfig& one : config.circuits) {
            paths.push_back((one.parent ? paths[*one.parent] : one.port_name) + ">" + one.name);
            std::string line = paths.back() + " " + rate_text(*one.queue.rate);
            line += one.queue.min_rate ? "/" + rate_text(*one.queue.min_rate) : "";
            for (const auto& [sign, prefixes] : {std::pair(" +", one.to), {" -", one.from}}) {
                for (const Prefix& prefix : prefixes) {
                    line += sign + prefix.text();
                }
            }
            if (!one.is_whole_vlan) {
                lines.push_back(line);
            }
        }
        return lines;
    }

    std::string refusal(const std::string& list, const std::string& keys = "port = 'up'") const {
        return error_of([&] { read(list, keys); });
    }

    std::string with_tree(const std::string& json) const {
        scratch_.write("n.json", json);
        return "port = 'up'\ntree = 'n.json'\n";
    }

    static std::string node(const std::string& name, int megabits, const std::string& children = "",
                            const std::string& more = "") {
        return fmt::format(
            R"("{}": {{"downloadBandwidthMbps": {}, "uploadBandwidthMbps": 7.5, {} "children": {{{}}}}})",
            name, megabits, more, children);
    }

    const Scratch scratch_;
    const std::string devices_ =
        "Circuit ID,Circuit Name,Device ID,Device Name,Parent Node,MAC,IPv4,IPv6,Download Min Mbps,"
        "Upload Min Mbps,Download Max Mbps,Upload Max Mbps,Comment\n";
};

TEST_F(CircuitLists, AreReadHoweverASpreadsheetSavedThem) {
    const std::string utf16 = [] {
        const std::u16string text =
            u"\ufeffname\tparent\tto\trate\r\nnorth\t\t\t1.5Mbit\r\n"
            u"Bjørn’s, 2\tnorth\t10.1.0.0/16, ::1\t1Mbit\r\n";
        return std::string(reinterpret_cast<const char*>(text.data()), 2 * text.size());
    }();
    for (
        const std::string& list : std::vector<std::string>{
            "name,parent,to,rate\nnorth,,,1.5Mbit\n\"Bjørn’s, 2\",north,\"10.1.0.0/16, ::1\",1Mbit",
            "\xef\xbb\xbfsep=;\r\nOur sites;;\r\n\r\n Rate ;NAME;Parent;To;Min Rate;;\r\n;;;;;;\r\n"
            "1,5 Mbit/s;north;;;;;\r\n1M;Bjørn’s, 2;north;\"10.1.0.0/16\r\n::1\";;;\r\n",
            "# made on Monday\n,name,parent,to,rate,notes,#owner\n0,north,,,\"1,5Mbit\"\n"
            "\"# gone, for now\",,,,\n1,\"Bj\xf8rn\x92s, 2\",north,10.1.0.0/16 ::1,1Mbit,new,me\n",
            utf16}) {
        EXPECT_THAT(listed(list), ElementsAre("up>north 1.5Mbit",
                                              "up>north>Bjørn’s, 2 1Mbit +10.1.0.0/16 +::1/128"));
    }
}

TEST_F(CircuitLists, AnEmptyCellTakesTheListsKeyAndThenThePorts) {
    const Config config =
        read("name,port,rate,overhead,dscp_classes\na,,,,\nb,core,2Mbit,4,\"[['EF'], [0]]\"\n",
             "port = 'up'\nrate = '1Mbit'\noverhead = 22");
    const CircuitConfig& b = config.circuits.front();
    const CircuitConfig& a = config.circuits.back();
    EXPECT_EQ(a.queue.rate, Rate{1'000'000});
    EXPECT_EQ(a.queue.overhead, 22);
    EXPECT_EQ(a.queue.min_frame, 84);
    EXPECT_EQ(b.port_name, "core");
    EXPECT_EQ(b.queue.overhead, 4);
    EXPECT_EQ(b.queue.dscp_classes, (sched::DscpClasses{{46}, {0}}));
    EXPECT_THAT(listed("name,rate\n"), IsEmpty());
}

TEST_F(CircuitLists, ABadRowIsRefusedWithItsLineAndCause) {
    const std::string start = "name,parent,to,rate\nnorth,,10.0.0.0/8,9Mbit\n\n";
    for (const auto& [list, error] : std::map<std::string, std::string>{
             {start + "a,,10.0.0.0/8,1Mbit", "l.csv:4: to: 10.0.0.0/8 is given twice: \"north\""},
             {start + "a,nort,,1Mbit", "l.csv:4: parent: there is no circuit \"nort\"; did you"},
             {start + "a,north\n", "l.csv:4: the row has 2 of 4 cells, and ends before \"to\""},
             {start + "a,,::1,::2,1Mbit",
              "l.csv:4: \"1Mbit\" is in column 5, which has no heading"},
             {start + "a,,,", "l.csv:4: the key \"rate\" is missing"},
             {start + "a,,,8", "l.csv:4: rate: \"8\" is not a rate"},
             {start + "a,,,\"1,500kbit\"", "l.csv:4: rate: the comma in \"1,500kbit\" may mark"},
             {start + "a,,10.0.0.256,1M", "l.csv:4: to: \"10.0.0.256\" is not an IP address"},
             {start + "\"a,,,1M\nb,,,1M\n", "l.csv:4: a quote is not closed"},
             {start + "\"a,,,1M\n\"b\",,,1M\n", "l.csv:4: text follows a closing quote"},
             {"name,min_rat\n", "l.csv:1: unknown column \"min_rat\""},
             {"name,rate,Rate\n", "l.csv:1: two columns are called \"rate\""},
             {"oslo,8Mbit\n", "no row names the columns"},
             {"PK\x03\x04", "save it as CSV"},
             {"", "l.csv is empty"}}) {
        EXPECT_THAT(refusal(list), HasSubstr(error));
    }
    EXPECT_THAT(refusal(start, "port = 'upp'"), HasSubstr("r.toml:7: port: there is no port"));
    EXPECT_THAT(refusal(start, "upload_port = 'core'"), HasSubstr("only with LibreQoS's"));
}

TEST_F(CircuitLists, WhatCouldHoldTheDaemonUpIsRefused) {
    const Node file = load_toml(write("name,rate\n", "port = 'up'"));
    const std::string path = scratch_.file("l.csv");
    const auto error = [&] { return error_of([&] { read_config(file); }); };
    std::filesystem::resize_file(path, std::uintmax_t{1} << 30);
    EXPECT_THAT(error(), HasSubstr("is larger than 32 MB"));
    std::filesystem::remove(path);
    EXPECT_THAT(error(), HasSubstr("cannot read"));
    ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
    EXPECT_THAT(error(), HasSubstr("is not a regular file"));
    EXPECT_EQ(error_of([&] { read_config(file, {}); }), "") << "`set` reads no list";
}

TEST_F(CircuitLists, LibreQosDevicesOfOneIdShareACircuitInEachDirection) {
    const std::string list = "# a comment\n" + devices_ +
                             "1,\"Mill Road, 4\",1,,AP,,\"10.0.0.2, 10.0.1.1/29\",::2,5,1,50,10,\n"
                             "2,Twin,2,,,,10.0.0.4,,0,0.5,12.5,2.5\n"
                             "1,\"Mill Road, 4\",3,,AP,,10.0.0.3,,5,1,50,10,a second device\n";
    EXPECT_THAT(
        listed(list, with_tree("{}") + "upload_port = 'core'"),
        ElementsAre(
            "core>Mill Road, 4 10Mbit/1Mbit -10.0.0.2/32 -10.0.1.0/29 -::2/128 -10.0.0.3/32",
            "core>Twin 2.5Mbit/500kbit -10.0.0.4/32",
            "up>Mill Road, 4 50Mbit/5Mbit +10.0.0.2/32 +10.0.1.0/29 +::2/128 +10.0.0.3/32",
            "up>Twin 12.5Mbit +10.0.0.4/32"));
    EXPECT_THAT(listed(list, with_tree("{}") + "upload_port = 'v'"),
                Contains("v>v>Twin (upload) 2.5Mbit/500kbit -10.0.0.4/32"));
}

TEST_F(CircuitLists, LibreQosNamesAreMadeUnique) {
    const std::string rest = ",,,,,,,,,1,1,\n";
    EXPECT_THAT(
        listed(devices_ + "1,Twin" + rest + "2,Twin" + rest + "3," + rest + "4,up" + rest + "5,AP" +
                   rest,
               with_tree("{" + node("AP", 9) + "," + node("core", 9) + "}")),
        ElementsAre("up>AP 9Mbit", "up>core (node) 9Mbit", "up>Twin (1) 1Mbit", "up>Twin (2) 1Mbit",
                    "up>3 1Mbit", "up>up (4) 1Mbit", "up>AP (5) 1Mbit"));
}

TEST_F(CircuitLists, LibreQosNewerColumnsNameNodesByIdAndChooseTheAqm) {
    const std::string list =
        "Circuit ID;Circuit Name;Parent Node;Parent Node ID;Anchor Node ID;IPv4;Download Max Mbps;"
        "Upload Max "
        "Mbps;sqm\n1;a;AP;ap2;;;1,5;1;cake/none\n2;b;;;ap1;;1;1;\n3;c;Town;;;;1;1;none\n";
    const std::string keys = with_tree(
        "{" + node("AP", 9, "", R"("id": "ap1",)") + "," +
        node("Site", 20,
             node("Town", 5, node("AP", 8, "", R"("id": "ap2",)"), R"("virtual": true,)")) +
        "}");
    EXPECT_THAT(listed(list, keys), ElementsAre("up>AP 9Mbit", "up>AP>b 1Mbit", "up>Site 20Mbit",
                                                "up>Site>AP (ap2) 8Mbit",
                                                "up>Site>AP (ap2)>a 1.5Mbit", "up>Site>c 1Mbit"));
    std::vector<sched::Aqm> of_a;
    for (const CircuitConfig& one : read(list, keys + "upload_port = 'core'").circuits) {
        if (one.name == "a") {
            of_a.push_back(one.queue.best_effort_aqm);
        }
    }
    EXPECT_THAT(of_a, ElementsAre(sched::Aqm::none, sched::Aqm::fq_codel));
}

TEST_F(CircuitLists, ATreeThatIsTooDeepKeepsItsSlowestNodes) {
    const std::string keys = with_tree(
        "{" + node("A", 80, node("B", 60, node("C", 40, node("Idle", 50, node("D", 20))))) + "}");
    const std::string list = devices_ + "1,near,,,A,,,,85,1,99,1,\n2,far,,,D,,,,,,5,1,\n";
    testing::internal::CaptureStderr();
    EXPECT_THAT(listed(list, keys), ElementsAre("up>B 60Mbit", "up>B>C 40Mbit", "up>B>C>D 20Mbit",
                                                "up>B>C>D>far 5Mbit", "up>near 80Mbit/80Mbit"));
    EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("not their sum: A, Idle\n"));
    EXPECT_THAT(listed(list, "port = 'v'\ntree = 'n.json'"), Contains("v>v>C>D>far 5Mbit"));
}

TEST_F(CircuitLists, ABadLibreQosFileIsRefusedWithItsLineAndCause) {
    const std::string keys = with_tree("{" + node("AP_1", 9) + "}");
    const std::string start = devices_ + "1,a,,,AP_1,,10.0.0.1,,1,1,5,5,\n";
    for (const auto& [row, error] : std::map<std::string, std::string>{
             {"1,a,,,,,10.0.0.1/32,,,,,,", "l.csv:3: IPv4: 10.0.0.1/32 is given twice: it is at"},
             {"1,a,,,,,,,1,1,6,5,", "l.csv:3: Download Max Mbps: \"6\" is not what the same"},
             {"2,b,,,AP_2,,,,1,1,5,5,", "has no node \"AP_2\"; did you mean \"AP_1\"?"},
             {"2,b,,,,,,,1,1\n", "l.csv:3: the row has 10 of 13 cells"},
             {"2,b,,,,,,,1,1,5,5", "l.csv:3: the row has 12 of 13 cells"},
             {"2,b,,,,,,,1,6,5,5,", "l.csv:3: Upload Min Mbps: it is above the Upload Max Mbps"},
             {"2,b,,,,,,,1,1,fast,5,", "l.csv:3: Download Max Mbps: \"fast\" is not a number"},
             {"2,b,,,,,,,,,0,5,", "l.csv:3: Download Max Mbps: a circuit cannot have a rate of 0"},
             {"2,b,,,,,,,,,,5,", "l.csv:3: the row has no Download Max Mbps"}}) {
        EXPECT_THAT(refusal(start + row, keys), HasSubstr(error));
    }
    for (const auto& [json, error] : std::map<std::string, std::string>{
             {"{\n\"a\": {,\n}}", "n.json:2: this is not JSON"},
             {"{\n\n\"a\": {}}", "n.json:3: a: the key \"downloadBandwidthMbps\" is missing"},
             {"{\n" + node("a", 1) + ",\n" + node("a", 1) + "}", "n.json:3: a: the node at"},
             {"{" + node("a", -1) + "}", "n.json:1: downloadBandwidthMbps: \"-1\" is not"},
             {"[1]", "expected an object"},
             {std::string(5000, '['), "nests more than 100 deep"}}) {
        EXPECT_THAT(refusal(start, with_tree(json)), HasSubstr(error));
    }
}

TEST_F(CircuitLists, OversubscriptionAndIdleCircuitsAreOnlyDoubted) {
    std::string list =
        "name,parent,to,rate,min_rate,dscp_classes\nn,,,101M,101M,\na,n,::1,99M,99M,\n"
        "b,n,::2,9M,3M,rfc4594\n";
    for (int i = 0; i < 7; ++i) {
        list += fmt::format("idle{},,,1M,,\n", i);
    }
    const Notes doubts = doubts_about(read(list));
    ASSERT_EQ(doubts.size(), 8);
    EXPECT_THAT(doubts[0], HasSubstr("l.csv:4: circuit \"b\": dscp_classes has no effect"));
    EXPECT_THAT(doubts[1], HasSubstr("port up: the min_rate of its circuits adds up to 101Mbit"));
    EXPECT_THAT(doubts[2], HasSubstr("circuit \"n\": the min_rate of its circuits adds up to 102"));
    EXPECT_THAT(doubts[7], HasSubstr("so it gets no packets (and 2 more like it)"));
}

TEST(CircuitExample, IsValidAndItsCircuitsAreCounted) {
    const std::string path = in_source("examples/hub-router.toml");
    EXPECT_THAT(doubts_about(read_config(load_toml(path))), IsEmpty());
    EXPECT_THAT(run({built("hoplaxd"), "--check", "--config", path}).output,
                HasSubstr("is valid (ports: 2, routes: 2, circuits: 3)\n"));
}

}  // namespace
}  // namespace hoplax::test
