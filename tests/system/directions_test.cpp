#include <list>

#include "os/tcp.hpp"
#include "tests/system/trials.hpp"
#include "tests/system/two_hosts.hpp"

namespace hoplax::test {
namespace {

struct Directions : TwoHosts {
    static Words send_words(const std::string& flags) {
        return words(fmt::format("{} send 10.0.0.2:9000 --name call --hops 1 --spin 0 --json {}",
                                 built("hoplax"), flags));
    }

    /// 50 packets in half a second.
    Ran send(const std::string& flags) {
        return run(send_words("--model constant --interval 10ms --duration 500ms " + flags),
                   &*near);
    }

    static Json came_back(const Ran& ran) {
        EXPECT_EQ(ran.status, 0) << ran.errors;
        return Json::parse(ran.output)["runs"][0]["flows"];
    }
};

TEST_F(Directions, ARoundTripHasTheWayBackInItAndNotTheReceiversPause) {
    start_receiver();
    slow_down(*far, "eth0", "500kbit");  // so 1000 bytes take 16 ms, and the echoes queue
    const Json trips = came_back(send("--round-trip --size 1000 --log " + record))[0];
    EXPECT_EQ(trips["flow"], "call round trip");
    EXPECT_EQ(trips["received"], 50);
    EXPECT_EQ(trips["lost"], 0);
    EXPECT_GT(trips["delay_ms"]["max"], 200);
    EXPECT_EQ(hoplax_json({"report", record})["runs"][0]["flows"][0]["delay_ms"],
              trips["delay_ms"]);

    far->run("tc qdisc del dev eth0 root");
    sender.emplace(send_words("--model constant --interval 10ms --duration 3s --round-trip"),
                   &*near);
    await_row(60);
    kill(receiver->pid(), SIGSTOP);
    std::this_thread::sleep_for(1s);
    kill(receiver->pid(), SIGCONT);
    ASSERT_TRUE(sender->wait(30s));
    EXPECT_LT(number(Json::parse(sender->output())["runs"][0]["total"]["delay_ms"]["max"]), 500);
}

TEST_F(Directions, TrafficComesBackInsteadOrAsWell) {
    start_receiver("--allow-reverse");
    const Json back = came_back(send("--reverse --flows 2 --log " + record));
    EXPECT_EQ(back[0]["flow"], "call back");
    EXPECT_EQ(back[0]["received"], 100);
    EXPECT_EQ(back[0]["tail_unknown"], false);
    EXPECT_THAT(read_file(record), HasSubstr(",172,1\n")) << "they had the option";
    EXPECT_THAT(read_file(log), Not(HasSubstr("call")));

    EXPECT_THAT(send("--reverse --size 3000").errors,
                HasSubstr("far end: 50 datagrams were above the MTU"));
    const Ran both = send("--both");
    EXPECT_EQ(came_back(both)[0]["received"], 50);
    EXPECT_EQ(Json::parse(both.output)["confirmed"], true);
    receiver->stop();
    EXPECT_EQ(hoplax_json({"report", log})["runs"][0]["total"]["received"], 50);
}

TEST_F(Directions, AReceiverSendsBackOnlyWhatItAllowsAndStopsWhenAsked) {
    start_receiver();
    EXPECT_THAT(send("--reverse").errors, HasSubstr("with --allow-reverse"));
    receiver->stop();
    start_receiver("--allow-reverse 200kbit");
    EXPECT_THAT(send("--reverse --size 1000").errors, HasSubstr("allows 200"));
    const Descriptor stranger = near->inside([] { return tcp_socket(Family::ipv4, 5s); });
    ASSERT_EQ(connect_to(stranger.get(), Endpoint::parse("10.0.0.2:9000")), 0);
    write_all(stranger.get(), Bytes(100, 'G'));
    ASSERT_TRUE(comes_to_say(*receiver, "does not speak"));

    sender.emplace(send_words("--model constant --duration 1h --reverse --log " + record), &*near);
    ASSERT_TRUE(comes_to_say(*receiver, "packets back"));
    EXPECT_THAT(send("--reverse").errors, HasSubstr("someone else"));
    await_row(5, record);
    sender->stop(SIGINT);
    const Json stopped = Json::parse(sender->output())["runs"][0]["total"];
    EXPECT_EQ(stopped["tail_unknown"], false);
    EXPECT_EQ(stopped["lost"], 0);
}

TEST_F(Directions, EachFlowOfATraceIsAFlowOfItsOwn) {
    start_receiver();
    const std::string trace =
        scratch.write("two.csv", "time_ms,flow,size\n0,a,100\n5,b,200\n20,a,100\n");
    sender.emplace(send_words("--flow all --trace " + trace), &*near);
    EXPECT_EQ(report()["received"], 2);
    EXPECT_THAT(read_file(log),
                AllOf(HasSubstr("call/1,1,"), HasSubstr("call/2,0,"), HasSubstr(",200,")));
}

TEST_F(Directions, TimestampsOfDepartureLeaveTheSendersOwnQueueOut) {
    start_receiver("--nic-timestamps eth0");
    EXPECT_THAT(receiver->errors(), HasSubstr("eth0 cannot stamp every packet"));
    slow_down(*near, "eth0", "500kbit");
    start_sender("--duration 500ms --interval 10ms --size 1000 --nic-timestamps eth0");
    const Json from_the_program = report();
    const Json from_the_wire = report("--sender " + record);
    EXPECT_GT(from_the_program["delay_ms"]["p90"], 200);
    EXPECT_LT(number(from_the_wire["delay_ms"]["p90"]), 20);
    EXPECT_GE(from_the_wire["delay_ms"]["min"], 0);
    EXPECT_EQ(from_the_wire["late"], from_the_program["late"]) << "the deadline stays";
    EXPECT_THAT(read_file(record), HasSubstr(",1000,\n"));
}

TEST_F(Directions, NoAskersResetSilenceOrRubbishEndsOrHoldsUpTheReceiver) {
    start_receiver("--allow-reverse");
    const auto connection = [&] {
        Descriptor made = near->inside([] { return tcp_socket(Family::ipv4, 5s); });
        EXPECT_EQ(connect_to(made.get(), Endpoint::parse("10.0.0.2:9000")), 0);
        return made;
    };
    std::vector<Descriptor> idle;
    for (const Bytes& said : {Bytes(), Bytes{0, 0}, Bytes{0, 0, 0, 2, '{', '}'}, Bytes(99, 0xff)}) {
        write_all(connection().get(), said);
        std::this_thread::sleep_for(100ms);
        const Descriptor reset = connection();
        set_option(reset.get(), SOL_SOCKET, SO_LINGER, linger{1, 0});
        write_all(reset.get(), said);
        for (int count = 0; count < 20; ++count) {
            write_all(idle.emplace_back(connection()).get(), said);
        }
    }
    ASSERT_FALSE(receiver->wait(200ms)) << receiver->errors();
    EXPECT_EQ(came_back(send("--reverse"))[0]["received"], 50);
    EXPECT_EQ(receiver->stop(), 0);
}

TEST_F(Directions, AReceiverThatRunsOutOfDescriptorsGoesOn) {
    start_receiver("--allow-reverse");
    run_command(words(fmt::format("prlimit --pid {} --nofile=20:20", receiver->pid())));
    std::vector<Descriptor> idle;
    for (int count = 0; count < 30; ++count) {
        idle.push_back(near->inside([] { return tcp_socket(Family::ipv4, 5s); }));
        ASSERT_EQ(connect_to(idle.back().get(), Endpoint::parse("10.0.0.2:9000")), 0);
    }
    EXPECT_EQ(send("").status, 0);
    idle.clear();
    ASSERT_FALSE(receiver->wait(500ms)) << receiver->errors();
    EXPECT_EQ(came_back(send("--reverse"))[0]["received"], 50);
}

TEST_F(Directions, ReceiversShareAGroupsPortAndMayNameASource) {
    for (const auto& [group, one, other] : {std::tuple("232.1.1.1", "10.0.0.1", "10.0.0.9"),
                                            {"[ff3e::8000:1]", "fd00::1", "fd00::9"}}) {
        near->enable_ipv6("eth0");
        far->enable_ipv6("eth0");
        const char* rest = group[0] == '[' ? "64 dev eth0 nodad" : "24 dev eth0";
        near->ip(fmt::format("address replace {0}/{2}\naddress add {1}/{2}", one, other, rest));
        far->ip("address replace fd00::2/64 dev eth0 nodad");
        std::list<Process> members;
        for (const std::string& flag :
             {std::string(), std::string(), fmt::format("--source {}", one)}) {
            members.emplace_back(
                words(fmt::format("{} recv --port 9000 --json --bind {} --interface eth0 {}",
                                  built("hoplax"), group, flag)),
                &*far);
            ASSERT_TRUE(comes_to_say(members.back(), "listening"));
        }
        for (const auto& [source, receivers] : {std::pair(one, 3), {other, 2}}) {
            const Json sent = hoplax_json(
                words(fmt::format("send {}:9000 --interface eth0 --source {} --hops 1 --model "
                                  "constant --duration 200ms",
                                  group, source)),
                &*near);
            EXPECT_EQ(sent["receivers"].size(), receivers) << source;
            EXPECT_NE(sent["receivers"][0].at("port"), sent["receivers"][1].at("port"));
        }
        for (Process& member : members) {
            member.stop();
            EXPECT_EQ(Json::parse(member.output())["packets"],
                      &member == &members.back() ? 10 : 20);
        }
    }
    EXPECT_THAT(hoplax(words("recv --port 9000 --source 10.0.0.1"), &*far).errors,
                HasSubstr("--bind GROUP"));
}

TEST_F(Directions, AFullDiskUnderStandardErrorDoesNotEndAMeasurement) {
    receiver.emplace(Words{"sh", "-c", R"(exec "$0" recv --port 9000 --log "$1" 2>/dev/full)",
                           built("hoplax"), log},
                     &*far);
    ASSERT_TRUE(eventually([&] { return std::filesystem::exists(log); }));
    EXPECT_EQ(send("").status, 0);
    EXPECT_EQ(receiver->stop(), 1);
    EXPECT_THAT(receiver->output(), HasSubstr("received 50 packets"));
}

TEST_F(Directions, AnAskerStopsWaitingWhenItsAddressIsGone) {
    start_receiver("--allow-reverse");
    sender.emplace(send_words("--model constant --duration 1min --reverse --log " + record),
                   &*near);
    await_row(5, record);
    near->ip("address flush dev eth0\naddress add 10.0.0.9/24 dev eth0");
    ASSERT_TRUE(sender->wait(10s));
    EXPECT_THAT(sender->errors(), HasSubstr("no longer has the address 10.0.0.1"));
    EXPECT_EQ(Json::parse(sender->output())["runs"][0]["total"]["tail_unknown"], true);
}

TEST_F(Directions, ASecondReceiverOfAGroupLeavesTheLogOfTheFirstAlone) {
    const std::string group = "--bind 239.1.1.1 --interface eth0";
    start_receiver(group);
    for (const char* force : {"", "--force"}) {
        const Ran second =
            hoplax(words(fmt::format("recv --port 9000 --duration 10ms --log {} {} {}", log, group,
                                     force)),
                   &*far);
        EXPECT_EQ(second.status, 2);
        EXPECT_THAT(second.errors, HasSubstr("is being written by another run"));
    }
    EXPECT_EQ(read_file(log), "# hoplax-log 1\n");
    EXPECT_FALSE(std::filesystem::exists(log + ".1"));
}

/// The flags of `send`, and those of `recv`.
struct AWireThatIsMadeAnew : Directions,
                             testing::WithParamInterface<std::pair<const char*, const char*>> {};

TEST_P(AWireThatIsMadeAnew, CarriesTheFlowOnFromANewAddress) {
    add_ipv6(1);
    start_receiver(GetParam().second);
    sender.emplace(words(fmt::format("{} send --model constant --name call --hops 1 --spin 0 "
                                     "--duration 1min --json {}",
                                     built("hoplax"), GetParam().first)),
                   &*near);
    await_row(5);
    make_wire_anew();
    const std::size_t before = read_file(log).size();
    ASSERT_TRUE(eventually([&] { return read_file(log).size() > before + 5000; }, 10s));
    sender->stop(SIGINT);
    const Json sent = Json::parse(sender->output());
    EXPECT_EQ(sent["confirmed"], true);
    if (sent.contains("runs")) {
        EXPECT_GT(sent["runs"][0]["total"]["received"], 25) << "the echoes find it too";
    }
    EXPECT_EQ(report()["sent"], sent["sent"]);
}

INSTANTIATE_TEST_SUITE_P(Directions, AWireThatIsMadeAnew,
                         testing::Values(std::pair("10.0.0.2:9000 --round-trip", ""),
                                         std::pair("[fd00::2]:9000 --round-trip", ""),
                                         std::pair("10.0.0.2:9000 --interface eth0", ""),
                                         std::pair("[fe80::2%eth0]:9000",
                                                   "--bind fe80::2 --interface eth0"),
                                         std::pair("239.1.1.1:9000 --interface eth0",
                                                   "--bind 239.1.1.1 --interface eth0")));

}  // namespace
}  // namespace hoplax::test
