// Set-up messages on the wire: what they state, and what a flood of them does.

#include "control/api/client.hpp"
#include "dataplane/wire/contents.hpp"
#include "dataplane/wire/rsvp.hpp"
#include "tests/support/rsvp.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/host_daemon.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

using streams::Message;

TEST_F(RealStreams, AFloodOfSetupsDisturbsNeitherForwardingNorAnotherPort) {
    Testbed net({});
    const Host rogue;
    net.router->process().stop();
    net.attach(rogue, "wc", 3);
    net.router->write_config(
        Testbed::Plan{.right = "rate = '2Mbit'\nreservable = '1Mbit'\n"}.config() +
        port_config("rogue", "af_packet:wc", "10.0.3.1/24") +
        "edge = true\nstream_share = '50%'\n");
    net.router->restart();
    net.router->wait_until_ready(3);
    Message path = sample_message(Message::Type::path);
    const MacAddress mac = net.middle.mac_of("rogue");
    const std::jthread flood = steadily(200, [&] {
        std::vector<Bytes> frames;
        for (int i = 0; i < 100; ++i) {
            path.key.source = path.hop.address =
                Ipv4Address(0x0a00'0302 + (++path.key.source_port & 0x7f));
            frames.push_back(frame_of(path, {}, mac));
        }
        rogue.send_frames("eth0", frames);
    });
    EXPECT_GT(share_of_call_on_time(net.a, net.b, "10.0.2.2", 1), 0.9);
    const HostDaemon daemon(net.a);
    daemon.start(daemon.sending("10.0.2.2:9000", "--duration 1min --flows 5"));
    const Json streams = Json::parse(net.router->command("show streams --json").output);
    EXPECT_GT(streams["refused"]["port_share"], 0);
    EXPECT_GT(streams["ignored"]["rate_limit"], 1000);
}

TEST_F(RealStreams, AnswersToSilentNeighboursHoldUpNoOthers) {
    const Host peer;
    const Host host;
    join(peer, "eth0", host, "eth0");
    peer.ip("address add 10.0.2.1/24 dev eth0");
    host.ip("address add 10.0.2.2/24 dev eth0");
    host.sysctl("ipv4/neigh/eth0/retrans_time_ms", 10'000);
    ASSERT_TRUE(peer.pings("10.0.2.2"));
    HostDaemon daemon(host);
    Message path = sample_message(Message::Type::path);
    const MacAddress mac = host.mac_of("eth0");
    for (int round = 0; round < 20; ++round) {
        std::vector<Bytes> frames;
        for (std::uint32_t i = 0; i < 1000; ++i) {
            path.key.source = path.hop.address = Ipv4Address(0x0a00'0210 + i % 100);
            frames.push_back(frame_of(path, {}, mac));
        }
        peer.send_frames("eth0", frames);
        std::this_thread::sleep_for(100ms);
    }
    Wiretap wire(peer, "eth0");
    path.key.source = path.hop.address = ip("10.0.2.1");
    const auto is_rsvp = [](const Bytes& frame) {
        return load_be16(&frame[12]) == ETHERTYPE_IP && frame[23] == IPPROTO_RSVP;
    };
    EXPECT_TRUE(eventually(
        [&] {
            peer.send_frames("eth0", {frame_of(path, {}, mac)});
            return std::ranges::any_of(wire.take(50ms), is_rsvp);
        },
        3s));
    EXPECT_EQ(Client(daemon.socket()).show("streams")["ignored"].value("send_failed", 0), 0);
}

/// The sizes m and M in the first Path that `send` draws with these flags.
std::pair<std::uint32_t, std::uint32_t> sizes_stated_for(Testbed& net, const std::string& flags) {
    const HostDaemon daemon(net.a);
    Wiretap wire(net.middle, "wa");
    daemon.start(words(fmt::format("{} send 10.0.2.2:9000 --reserve --socket {} --spin 0 {}",
                                   built("hoplax"), daemon.socket(), flags)));
    for (Bytes& frame : wire.take(50ms)) {
        const auto packet = Contents(frame).ip();
        const auto segment = packet ? packet->transport().segment : std::span<std::uint8_t>();
        if (const auto path = Message::decode(segment); path && path->type == Message::Type::path) {
            return {load_be32(segment.last(8).data()), load_be32(segment.last(4).data())};
        }
    }
    return {};
}

TEST_F(RealStreams, StateTheirOwnGreatestPacket) {
    Testbed net({.right = "reservable = '1Gbit'\n"});
    EXPECT_EQ(sizes_stated_for(net, "--model constant --size 172 --duration 1min"),
              std::pair(200U, 200U));
    const Scratch scratch;
    const auto trace = [&](int greatest) {
        return "--loop 1000 --trace " +
               scratch.write("t.csv",
                             fmt::format("time_s,size\n0,100\n0.1,100\n0.2,{}\n", greatest));
    };
    EXPECT_EQ(sizes_stated_for(net, trace(1000)).second, 1028);
    EXPECT_EQ(sizes_stated_for(net, trace(2000)).second, 1500) << "a fragment";
}

}  // namespace
}  // namespace hoplax::test
