#include <regex>

#include "tests/system/talking.hpp"
#include "tools/talk/sdp.hpp"

namespace hoplax::test {
namespace {

struct TalkAndOthers : Talking {
    struct Format {
        std::string ours;
        std::string ffmpegs;
        double least_likeness = 0.95;
    };

    std::string sdp(int port) const { return scratch.file(fmt::format("{}.sdp", port)); }

    static Bytes packet_of(std::uint8_t type, int number) {
        return talk::RtpPacket{.payload_type = type,
                               .sequence = static_cast<std::uint16_t>(number),
                               .timestamp = 160U * number,
                               .ssrc = 1,
                               .payload = Bytes(type == 0 ? 160 : 4, 0x78)}
            .bytes();
    }

    /// Stops it when it has read what was sent.
    Json heard_by(Process& listener) const {
        EXPECT_TRUE(comes_to_say(listener, " packets, "));
        return stopped(listener);
    }

    /// With sound up to the top of its band.
    std::string wide_speech() const {
        run_command(words(fmt::format("ffmpeg -y -i {} -ar 48000 {}", short_speech, wav(0))));
        return wav(0);
    }
};

TEST_F(TalkAndOthers, FfmpegPlaysWhatTalkSends) {
    const std::string speech = wide_speech();
    const std::vector<Format> formats{{"--codec l16"},
                                      {"--codec pcmu"},
                                      {"--codec pcma --packet-time 22.5ms"},
                                      {"--codec g726-32"},
                                      {"--codec g726-24"},
                                      {"--codec opus", "", 0.8},
                                      {"--codec l16 --key " + scratch.write("key", key)}};
    const auto flags_of = [&](int i) {
        return fmt::format("10.0.0.2:{} --in {} --silence send {}", 5004 + 2 * i, speech,
                           formats[i].ours);
    };
    std::vector<Process*> players;
    for (int i = 0; i < std::ssize(formats); ++i) {
        hoplax(words(fmt::format("talk {} --duration 0 --write-sdp {}", flags_of(i), sdp(i))));
        players.push_back(
            &start(*far, fmt::format("ffmpeg -protocol_whitelist file,udp,rtp,srtp -i {} -ac 1 {}",
                                     sdp(i), wav(i + 1))));
        await_port(*far, 5005 + 2 * i);
    }
    for (int i = 0; i < std::ssize(formats); ++i) {
        talk(*near, flags_of(i));
    }
    for (int i = 0; i < std::ssize(formats); ++i) {
        ASSERT_EQ(players[i]->wait(60s), 0) << players[i]->errors();
        EXPECT_GT(likeness_of(wav(i + 1)), formats[i].least_likeness) << formats[i].ours;
    }
    for (const int exact : {1, 7}) {
        EXPECT_TRUE(sound_of(wav(exact), {48'000}) == sound_of(speech, {48'000})) << exact;
    }
}

TEST_F(TalkAndOthers, TalkPlaysWhatFfmpegSends) {
    const std::string speech = wide_speech();
    const std::vector<Format> formats{
        {"", "-c:a pcm_s16be"},
        {"", "-c:a pcm_s16be -ar 44100 -ac 2"},
        {"", "-c:a pcm_mulaw -ar 8000"},
        {"", "-c:a pcm_alaw -ar 8000"},
        {"", "-c:a g726le -ar 8000 -code_size 4"},
        {"", "-c:a g726le -ar 8000 -code_size 3"},
        {"", "-c:a g726 -ar 8000 -code_size 4"},
        {"", "-c:a libopus", 0.8},
        {"--key " + scratch.write("key", key),
         "-c:a pcm_s16be -srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params " + key}};
    const auto sender_of = [&](int i, const std::string& flags) {
        return fmt::format("ffmpeg -re -i {} {} {} -f rtp {}://10.0.0.2:{}", speech,
                           formats[i].ffmpegs, flags, formats[i].ours.empty() ? "rtp" : "srtp",
                           5004 + 2 * i);
    };
    std::vector<Process*> listeners;
    for (int i = 0; i < std::ssize(formats); ++i) {
        near->run(sender_of(i, "-t 0.001 -sdp_file " + sdp(i)));
        listeners.push_back(&talk(
            *far, fmt::format("--sdp {} --out {} --once {}", sdp(i), wav(i + 1), formats[i].ours)));
    }
    for (int i = 0; i < std::ssize(formats); ++i) {
        start(*near, sender_of(i, "-rtpflags send_bye"));
    }
    for (int i = 0; i < std::ssize(formats); ++i) {
        const Json result = result_of(*listeners[i]);
        EXPECT_EQ(result["runs"][0]["total"]["playout"]["loss"], 0) << formats[i].ffmpegs;
        EXPECT_GT(likeness_of(wav(i + 1)), formats[i].least_likeness) << formats[i].ffmpegs;
    }
    for (const int exact : {1, 9}) {
        EXPECT_TRUE(sound_of(wav(exact), {48'000}) == sound_of(speech, {48'000})) << exact;
    }
}

TEST_F(TalkAndOthers, TalkPlaysGStreamerWithNoSdpAndNoRtcp) {
    Process& listener = talk(*far, "--port 5004 --codec opus --out " + wav(1));
    Process& sender =
        start(*near, fmt::format("gst-launch-1.0 filesrc location={} ! wavparse ! audioresample ! "
                                 "opusenc ! rtpopuspay ! udpsink host=10.0.0.2 port=5004",
                                 short_speech));
    ASSERT_EQ(sender.wait(60s), 0) << sender.errors();
    EXPECT_THAT(stopped(listener)["runs"][0]["notes"].dump(), HasSubstr("no RTCP"));
    EXPECT_GT(likeness_of(wav(1)), 0.8);
}

TEST_F(TalkAndOthers, TsharkAgreesOnLossAndJitterAndFindsNoFault) {
    const std::string capture = scratch.file("c.pcap");
    Process& tcpdump = start(*far, "tcpdump -Z root --immediate-mode -i eth0 udp -w " + capture);
    EXPECT_TRUE(comes_to_say(tcpdump, "listening"));
    Process& listener = talk(*far, "--port 5004 --once");
    Process& speaker = talk(*near, "10.0.0.1:7000 --silence send --in " + short_speech);
    // A relay, which loses every tenth packet and holds the others up.
    Inbox relay = near->inside(
        [] { return Inbox(bound_socket(SOCK_DGRAM, Endpoint::parse("10.0.0.1:7000")), 1500); });
    Random random(1);
    for (int count = 0; !speaker.wait(random.exponential(8ms) + 1ms);) {
        relay.read([&](const Inbox::Packet& packet) {
            if (++count % 10 != 5) {
                send_to(relay.fd(), packet.head, Endpoint::parse("10.0.0.2:5004"));
            }
        });
    }
    result_of(talk(*near, "10.0.0.2:5004 --duration 500ms"));
    const Json result = stopped(listener);
    tcpdump.stop();
    const std::string tshark = "tshark -d udp.port==5004,rtp -d udp.port==5005,rtcp -r " + capture;
    const std::string streams = run_command(words(tshark + " -q -z rtp,streams"));
    std::smatch row;
    ASSERT_TRUE(std::regex_search(
        streams, row, std::regex(R"(g711U +(\d+) +(\d+) \(\S+\)(?: +[-\d.]+){5} +([\d.]+))")))
        << streams;
    const Json& flow = result["runs"][0]["total"];
    EXPECT_GT(flow["lost"], 10);
    EXPECT_EQ(flow["received"], std::stoi(row[1]));
    EXPECT_EQ(flow["lost"], std::stoi(row[2]));
    EXPECT_GT(std::stod(row[3]), 1);
    EXPECT_NEAR(number(result["speakers"][0]["rtp_jitter_max_ms"]), std::stod(row[3]), 0.05);
    EXPECT_THAT(run_command(words(tshark + " -Y rtcp.ssrc.cum_nr>10||rtcp.pt==203")),
                HasSubstr("Goodbye"));
    EXPECT_EQ(run_command(words(tshark + " -Y _ws.malformed||_ws.expert.severity>=warning")), "");
}

TEST_F(TalkAndOthers, TalkPlaysPacketsThatNameTheirKey) {
    Process& listener = talk(*far, "--sdp " + in_source("tests/samples/key-identifier.sdp"));
    talk::Srtp sender(talk::SrtpKey::parse("YW4gZXhhbXBsZSBrZXksIG5vdCBhIHNlY3JldC4u"));
    const Descriptor socket = near->udp_to("10.0.0.2:5004");
    for (int number = 0; number < 20; ++number) {
        Bytes bytes = packet_of(0, number);
        sender.protect(bytes);
        bytes.insert(bytes.end() - 10, {0, 0, 0, 1});
        send_datagram(socket, bytes);
    }
    EXPECT_EQ(heard_by(listener)["speakers"][0]["played"], 20);
}

TEST_F(TalkAndOthers, WhatAnSdpFileListsAndTalkDoesNotPlayIsNamed) {
    Process& listener = talk(
        *far, "--sdp " + scratch.write("a.sdp",
                                       "c=IN IP4 10.0.0.2\nm=audio 5004 RTP/AVP 0 13 111 98 9\n"
                                       "a=rtpmap:111 telephone-event/8000\n"
                                       "a=rtpmap:98 CN/16000\na=rtcp:7000\n"));
    const Descriptor socket = near->udp_to("10.0.0.2:5004");
    for (int number = 0; const int type : {0, 0, 111, 111, 111, 0, 13, 98, 9, 0}) {
        send_datagram(socket, packet_of(type, number++));
    }
    const Json result = heard_by(listener);
    EXPECT_EQ(result["dropped"].value("key_tone", 0), 3);
    EXPECT_EQ(result["dropped"].value("comfort_noise", 0), 2);
    EXPECT_EQ(result["dropped"].value("unsupported_codec", 0), 1);
    EXPECT_EQ(result["dropped"]["unknown_payload_type"], 0);
    EXPECT_EQ(result["runs"][0]["total"]["lost"], 0);
    EXPECT_THAT(listener.errors(), AllOf(HasSubstr("key tones"), HasSubstr("comfort noise"),
                                         HasSubstr("not on 7000"), Not(HasSubstr("--sdp"))));
}

TEST_F(TalkAndOthers, AGroupIsJoinedForTheSourceThatAnSdpFileNames) {
    talk(*far, "--interface eth0 --sdp " +
                   scratch.write("a.sdp",
                                 "c=IN IP4 232.1.1.1/32\na=source-filter: incl IN IP4 232.1.1.1 "
                                 "10.0.0.1\nm=audio 5004 RTP/AVP 0\n"));
    EXPECT_THAT(far->run("cat /proc/net/mcfilter").output, HasSubstr("0xe8010101 0x0a000001"));
}

}  // namespace
}  // namespace hoplax::test
