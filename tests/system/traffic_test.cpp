#include "tests/system/testbed.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax::test {
namespace {

/// `send` and `recv` on the loopback of a namespace.
struct Traffic : SystemTest {
    Process& start_receiver(const std::string& flags = "--once", Words command = {}) {
        host.emplace();
        std::ranges::copy(words(fmt::format("{} recv --port 9000 --json --log {} {}",
                                            built("hoplax"), log, flags)),
                          std::back_inserter(command));
        receiver.emplace(command, &*host);
        EXPECT_TRUE(comes_to_say(*receiver, "listening"));
        return *receiver;
    }

    Ran send(const std::string& flags) {
        return hoplax(words("send 127.0.0.1:9000 --json " + flags), &*host);
    }

    Json report(const std::string& flag = "--group") {
        EXPECT_TRUE(receiver->wait(30s));
        return hoplax_json({"report", log, flag})["runs"][0];
    }

    Scratch scratch;
    std::string log = scratch.file("recv.log");
    std::optional<Host> host;
    std::optional<Process> receiver;
};

TEST_F(Traffic, ScapysStampProbesGetRightAnswersOfTheirOwnSize) {
    start_receiver("");
    const Ran ran = run({"/usr/bin/python3", "-"}, &*host, R"(
import json, socket, time
from scapy.contrib import stamp
peer = socket.socket(type=socket.SOCK_DGRAM)
peer.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 77)
peer.settimeout(2)
peer.connect(("127.0.0.2", 9000))
answers = []
for tlvs in [], [stamp.STAMPTestTLV(type=1, len=900, value=bytes(900))]:
    now = time.time() + 2208988800
    probe = bytes(stamp.STAMPSessionSenderTestUnauthenticated(seq=9, ts=now, ssid=5, tlv_objects=tlvs))
    peer.send(probe[:40])
    peer.send(probe)
    raw = peer.recv(2000)
    peer.send(raw)
    got = stamp.STAMPSessionReflectorTestUnauthenticated(raw[:44])
    times = [got.ts_sender, got.ts_rx, got.ts, time.time() + 2208988800]
    answers.append([got.seq, got.seq_sender, got.ssid, got.ttl_sender, len(raw) - len(probe),
                    int(raw[44:] == probe[44:] and raw[24:38] == probe[:14] and raw[13] > 0),
                    int(times == sorted(times) and times[-1] - times[0] < 2)])
peer.send(bytes(stamp.STAMPSessionSenderTestUnauthenticated()))
assert len(peer.recv(2000)) == 44
print(json.dumps(answers))
)");
    ASSERT_EQ(ran.status, 0) << ran.errors;
    EXPECT_EQ(Json::parse(ran.output).dump(), "[[9,9,5,77,0,1,1],[9,9,5,77,0,1,1]]");
    receiver->stop();
    const Json totals = Json::parse(receiver->output());
    EXPECT_EQ(totals["stamp_probes"], 3);
    EXPECT_EQ(totals["strays"], 4) << "short ones, and its own answers";
}

TEST_F(Traffic, PacketsLeaveWithTheDscpSourceAndInterfaceThatAreAskedFor) {
    start_receiver();
    run_command({"nft",
                 "add table ip t; add chain ip t c { type filter hook input priority 0; }; "
                 "add rule ip t c udp dport 9000 ip saddr 127.0.0.7 ip dscp af41 accept; "
                 "add rule ip t c udp dport 9000 drop"},
                &*host);
    const std::string flags = "--model constant --duration 100ms --hops 1 ";
    EXPECT_EQ(send(flags + "--dscp af41 --source 127.0.0.7 --interface lo").status, 0);
    EXPECT_EQ(report()["total"]["received"], 5);
    for (const auto* wrong : {"--dscp AF51", "--source 192.0.2.1", "--interface absent"}) {
        EXPECT_EQ(send(flags + wrong).status, 2) << wrong;
    }
}

TEST_F(Traffic, ATraceArrivesWholeInManyFlows) {
    start_receiver();
    const std::string trace = scratch.write("call.txt", "0,10\n0.05,172\n0.1,3000\n");
    const Json sent =
        Json::parse(send("--trace " + trace + " --loop 4 --flows 50 --hops 3").output);
    EXPECT_EQ(sent["sent"], 600);
    EXPECT_EQ(sent["padded"], 200);
    const Json flow = report()["flows"][0];
    EXPECT_EQ(flow["flow"], "call");
    EXPECT_EQ(flow["received"], 600);
    EXPECT_EQ(flow["lost"], 0);
    EXPECT_LE(std::abs(number(flow["clock"]["offset_ms"])), number(flow["clock"]["bound_ms"]));
    EXPECT_THAT(read_file(log), AllOf(HasSubstr(",24,3\n"), HasSubstr(",3000,3\n"),
                                      HasSubstr("# sent call#50 12\n")));
}

TEST_F(Traffic, WithoutThePrivilegeItSaysWhatToDo) {
    start_receiver();
    const std::string unprivileged = fmt::format(
        "setpriv --bounding-set -net_raw {} send 127.0.0.1:9000 --model constant --duration 100ms",
        built("hoplax"));
    const Ran refused = host->run(unprivileged);
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.errors, AllOf(HasSubstr("setcap cap_net_raw"), HasSubstr("[[mark]]")));
    EXPECT_EQ(host->run(unprivileged + " --no-option").status, 0);
    EXPECT_EQ(report()["total"]["received"], 5);
    EXPECT_THAT(read_file(log), HasSubstr(",172,\n"));
}

TEST_F(Traffic, ASenderThatCannotKeepUpSaysSo) {
    start_receiver();
    const Ran ran = send("--model constant --interval 10ns --duration 1ms");
    EXPECT_THAT(ran.errors, HasSubstr("could not keep up"));
    const Json sent = Json::parse(ran.output);
    EXPECT_LT(number(sent["packets_per_second"]), sent["wanted_packets_per_second"]);
    EXPECT_GT(sent["lateness_ms"]["p50"], 1);
}

TEST_F(Traffic, AKilledReceiverLeavesALogThatOpens) {
    start_receiver();
    const Process sender(
        words(built("hoplax") + " send 127.0.0.1:9000 --model poisson --interval 100us"), &*host);
    ASSERT_TRUE(eventually([&] { return read_file(log).size() > 200'000; }));
    receiver->stop(SIGKILL);
    const Json run = report();
    EXPECT_GT(run["total"]["received"], 2000);
    EXPECT_THAT(run["notes"].dump(), HasSubstr("lacks the sender's count"));
}

TEST_F(Traffic, StraysAndFlowsBeyondTheLimitAreCountedAndIgnored) {
    start_receiver("--once --max-flows 2");
    const Descriptor socket = host->udp_to("127.0.0.1:9000");
    for (const Bytes& stray : {Bytes(), Bytes(1000, 'h'), Bytes{'h', 'l', 'x', 1}}) {
        send_datagram(socket, stray);
    }
    send("--model constant --duration 100ms --flows 3");
    EXPECT_EQ(report()["total"]["received"], 10);
    const Json totals = Json::parse(receiver->output());
    EXPECT_GE(totals["strays"], 3);
    EXPECT_GE(totals["over_limit"], 5);
}

TEST_F(Traffic, TheSocketsOverflowsAreToldApartFromLoss) {
    start_receiver("--duration 1min");
    kill(receiver->pid(), SIGSTOP);
    send("--model constant --interval 1us --duration 10ms --size 30000");
    kill(receiver->pid(), SIGCONT);
    receiver->stop(SIGINT);
    const Json run = report();
    EXPECT_GT(run["socket_overflows"], 1000);
    EXPECT_THAT(run["notes"].dump(), HasSubstr("the receiver's own socket or device dropped"));
}

TEST_F(Traffic, NoReplyIsLargerThanItsRequest) {
    start_receiver();
    Inbox inbox = host->listen(9001);
    std::size_t replies = 0;
    for (std::uint8_t kind = 1; kind <= 8; ++kind) {
        for (const std::size_t size : {24, 40, 56}) {
            Bytes request(size);
            wire::Header{static_cast<wire::Kind>(kind), 1}.encode(request.data());
            send_to(inbox.fd(), request, Endpoint::parse("127.0.0.1:9000"));
            std::size_t answered = 0;
            for (const Received& reply : receive(inbox, 1, 100ms)) {
                answered += reply.size;
                ++replies;
            }
            EXPECT_LE(answered, size);
        }
    }
    EXPECT_GE(replies, 7);
}

TEST_F(Traffic, AClockThatIsOffIsMeasuredAndCorrected) {
    start_receiver();
    const std::string offset = scratch.write("offset", "3");
    const Ran ran =
        host->run(fmt::format("env LD_PRELOAD={} HOPLAX_CLOCK_OFFSET={} {} send 127.0.0.1:9000 "
                              "--model constant --duration 300ms",
                              built("tests/libshifted-clock.so"), offset, built("hoplax")));
    EXPECT_THAT(ran.errors, HasSubstr("large against the deadline"));
    const Json run = report();
    EXPECT_NEAR(number(run["total"]["delay_ms"]["p50"]), -3000, 100);
    EXPECT_NEAR(number(run["total"]["clock"]["offset_ms"]), -3000, 100);
    EXPECT_NEAR(number(report("--correct-clocks")["total"]["delay_ms"]["p50"]), 0, 100);
}

TEST_F(Traffic, TwampLightProbesGetAnswersNoLongerThanThemselvesAndAnswersGetNone) {
    start_receiver("");
    const Ran ran = run({"/usr/bin/python3", "-"}, &*host, R"(
import random, socket, struct, time
random.seed(1)
peer = socket.socket(type=socket.SOCK_DGRAM)
peer.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 77)
peer.settimeout(5)
peer.connect(("127.0.0.1", 9000))
number = 0
for clock in int(time.time()) + 2208988800, 1234:
    for size in 41, 43, 44, 100, 1400:
        for padding in bytes, random.randbytes:
            number += 1
            probe = struct.pack("!IIIH", number, clock % 2**32, 5, 0x8001) + padding(size - 14)
            peer.send(probe)
            answer = peer.recv(2000)
            assert len(answer) == size and answer[24:38] == probe[:14], (size, answer)
            assert answer[14:16] + answer[38:41] == bytes([0, 0, 0, 0, 77]), answer
            peer.send(answer)
            peer.send(random.randbytes(size))
)");
    ASSERT_EQ(ran.status, 0) << ran.errors;
    receiver->stop();
    const Json totals = Json::parse(receiver->output());
    EXPECT_EQ(totals["stamp_probes"], 20);
    EXPECT_EQ(totals["strays"], 40);
}

TEST_F(Traffic, AReceiverSaysWhichFlowsItDidNotHearTheEndOf) {
    start_receiver("");
    Process sender(words(built("hoplax") + " send 127.0.0.1:9000 --model constant --hops 1"),
                   &*host);
    ASSERT_TRUE(
        eventually([&] { return read_file(log).find("constant,3,") != std::string::npos; }));
    receiver->stop();
    EXPECT_EQ(Json::parse(receiver->output())["unended_flows"], 1);
    EXPECT_THAT(receiver->errors(), HasSubstr("the tail is unknown"));
    EXPECT_THAT(report()["notes"].dump(), HasSubstr("send --record"));
    sender.stop();
    EXPECT_THAT(sender.errors(), HasSubstr("no receiver has confirmed"));
}

TEST_F(Traffic, OutputThatCannotBeWrittenEndsEachCommandThatWouldGoOn) {
    Testbed net({});
    const Process traffic(words("ping -i 0.02 -w 60 10.0.2.2"), &net.a);
    const Process sender(
        words(built("hoplax") +
              " send 127.0.0.1:9000 --model constant --hops 1 --spin 0 --duration 1min"),
        &net.a);
    const std::string socket = " --socket " + net.router->socket();
    for (const std::string& command :
         {"top --interval 50ms" + socket, "top --json --interval 50ms" + socket,
          "capture left -w -" + socket, std::string("recv --port 9000 --log -")}) {
        for (const char* form : {"{{ {} {}; }} >/dev/full", "set -o pipefail; {} {} | head -c 1"}) {
            const std::string line =
                fmt::format(fmt::runtime(form), "timeout 5 " + built("hoplax"), command);
            EXPECT_EQ(run({"bash", "-c", line}, &net.a).status, 1) << line;
        }
    }
    const std::string recv = "timeout 5 " + built("hoplax") + " recv --port 9000 --interval 50ms";
    EXPECT_EQ(run({"bash", "-c", "set -o pipefail; " + recv + " 2>&1 | head -c 1"}, &net.a).status,
              1);
}

}  // namespace
}  // namespace hoplax::test
