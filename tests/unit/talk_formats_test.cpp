#include <filesystem>

#include "tests/support/speech.hpp"
#include "tests/support/testing.hpp"
#include "tools/talk/ledger.hpp"
#include "tools/talk/sdp.hpp"

namespace hoplax::test {
namespace {

using namespace talk;

const std::string key_text = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd";

TEST(Rtp, FindsThePayloadBetweenAnExtensionAndPadding) {
    const Bytes bytes{0xb1, 0x88, 1,    2,    0, 0, 0, 3, 0, 0, 0,  4,  0, 0,
                      0,    5,    0xbe, 0xde, 0, 1, 9, 9, 9, 9, 42, 43, 0, 2};
    const RtpPacket packet = RtpPacket::parse(bytes).value();
    EXPECT_TRUE(packet.marker);
    EXPECT_EQ(std::tuple(packet.payload_type, packet.sequence, packet.timestamp, packet.ssrc),
              std::tuple(8, 258, 3, 4));
    EXPECT_THAT(packet.contributors, ElementsAre(5));
    EXPECT_EQ(Bytes(packet.payload.begin(), packet.payload.end()), (Bytes{42, 43}));
}

TEST(Rtcp, ReadsBackAllThatItWritesAlsoAfter2036) {
    const WallTime time(2'200'000'000s + 123'456'789ns);
    const RtcpReport report{7,
                            {{time, 1, 2, 3}},
                            {{8, 9, -10, 11, 12, ShortNtp(13), ShortNtp::Duration(14)}},
                            "ab",
                            "Ann",
                            {{time, 45ms, 1h, 70'000, true, true, {{8, time, time + 1ns, 5}}}},
                            true};
    EXPECT_EQ(RtcpReport::parse(report.bytes()), report);
}

TEST(Srtp, RefusesWhatIsChangedRepeatedOrUnderAnotherKey) {
    const SrtpKey key = SrtpKey::parse(key_text);
    const Bytes sound(160, 7);
    for (const Bytes& plain : {RtpPacket{.ssrc = 1, .payload = sound}.bytes(),
                               RtcpReport{.ssrc = 1, .cname = "a secret"}.bytes()}) {
        Bytes sent = plain;
        Srtp(key).protect(sent);
        EXPECT_NE(Bytes(sent.begin(), sent.begin() + std::ssize(plain)), plain);
        Srtp receiver(key);
        std::array copies{sent, sent, sent, sent, Bytes(), Bytes{0x80, 200}};
        copies[0][15] ^= 1;
        EXPECT_EQ(receiver.unprotect(copies[0]), Srtp::Verdict::forged);
        EXPECT_EQ(receiver.unprotect(copies[1]), Srtp::Verdict::genuine);
        EXPECT_EQ(copies[1], plain);
        EXPECT_EQ(receiver.unprotect(copies[2]), Srtp::Verdict::replayed);
        EXPECT_EQ(Srtp({}).unprotect(copies[3]), Srtp::Verdict::forged);
        EXPECT_EQ(receiver.unprotect(copies[4]), Srtp::Verdict::forged);
        EXPECT_EQ(receiver.unprotect(copies[5]), Srtp::Verdict::forged);
    }
}

TEST(Srtp, LetsOneJoinAfterTheSequenceNumberHasWrapped) {
    Srtp sender({});
    Srtp late({});
    const auto packet = [&](std::uint32_t number) {
        Bytes bytes = RtpPacket{.sequence = static_cast<std::uint16_t>(number), .ssrc = 1}.bytes();
        sender.protect(bytes);
        return bytes;
    };
    for (std::uint32_t number = 0; number < 140'000; number += 10'000) {
        packet(number);
    }
    Bytes bytes = packet(140'000);
    EXPECT_EQ(late.unprotect(bytes), Srtp::Verdict::forged);
    bytes = RtcpReport{.ssrc = 1}.bytes();
    sender.protect(bytes);
    ASSERT_EQ(late.unprotect(bytes), Srtp::Verdict::genuine);
    late.expect(1, 140'001);
    for (std::uint32_t number = 140'001; number < 250'000; number += 10'000) {
        bytes = packet(number);
        EXPECT_EQ(late.unprotect(bytes), Srtp::Verdict::genuine) << number;
    }
}

struct TalkFiles : testing::Test {
    SessionDescription sdp(const std::string& text) const {
        return SessionDescription::load(scratch.write("a.sdp", text));
    }

    Scratch scratch;
};

TEST_F(TalkFiles, AKeyMayBeSavedInManyWays) {
    const SrtpKey key = SrtpKey::parse(key_text);
    EXPECT_EQ(key.bytes[29], 29);
    EXPECT_EQ(key.base64(), key_text);
    for (const std::string& text :
         {"\xef\xbb\xbf" + key_text + "\r\n", "# ours\n\n " + key_text,
          std::string("000102030405060708090a0b0c0d0E0F\n101112131415161718191a1b1c1d\n")}) {
        EXPECT_EQ(SrtpKey::load(scratch.write("key", text)), key);
    }
    EXPECT_THAT(error_of([] { SrtpKey::parse("hunter2"); }),
                AllOf(HasSubstr("30 bytes"), Not(HasSubstr("hunter2"))));
}

TEST_F(TalkFiles, AnSdpFileGivesItsFirstAudioStream) {
    const SessionDescription session =
        sdp("SDP:\nv=0\nc=IN IP4 10.0.0.1\nm=video 6000 RTP/AVP 97\nc=IN IP4 10.0.0.2\n"
            "a=rtpmap:97 H264/90000\nm=audio 5004/2 RTP/AVP 9 97 101 8\nc=IN IP4 239.1.1.1/16\n"
            "a=rtpmap:97 l16/32000/2\na=rtpmap:101 telephone-event/8000\na=ptime:10\n"
            "m=audio 7000 RTP/AVP 0\n");
    EXPECT_EQ(session.endpoint.text(), "239.1.1.1:5004");
    ASSERT_EQ(session.formats.size(), 2);
    EXPECT_EQ(session.formats[0].second.rtpmap(), "L16/32000/2");
    EXPECT_EQ(session.formats[1].second.name(), "pcma");
    EXPECT_EQ(sdp(session.text()).text(), session.text());
}

TEST_F(TalkFiles, AnSdpFilesStreamsThatAreOffOrCannotBePlayedArePassedOver) {
    EXPECT_EQ(
        SessionDescription::load(in_source("tests/samples/first-stream-off.sdp")).endpoint.port,
        5004);
    for (const std::string first :
         {"m=audio 6000 RTP/AVP 0\na=inactive", "m=audio 6000 RTP/AVP 96\na=rtpmap:96 AMR/8000",
          "m=audio 6000 UDP/TLS/RTP/SAVPF 0",
          "m=audio 6000 RTP/SAVP 0\na=crypto:1 AEAD_AES_256_GCM inline:x"}) {
        const SessionDescription session =
            sdp("c=IN IP4 10.0.0.1\n" + first + "\nm=audio 5004 RTP/AVP 8\n");
        EXPECT_EQ(session.endpoint.port, 5004) << first;
        EXPECT_EQ(session.formats.at(0).second.name(), "pcma") << first;
        EXPECT_FALSE(session.needs_key) << first;
    }
}

TEST_F(TalkFiles, PacketsMayNameEitherOfTheKeysOfAnSdpFile) {
    const std::string second(40, 'B');
    const SessionDescription session = sdp(fmt::format(
        "c=IN IP6 ::1\nm=audio 9 RTP/SAVP 0\na=crypto:1 {0} inline:{1} UNENCRYPTED_SRTP\n"
        "a=crypto:2 {0} inline:{1}|2^20|1:2;inline:{2}|258:2 WSH=64\n",
        SrtpKey::suite, key_text, second));
    Srtp receiver(session.key.value());
    for (std::uint16_t number = 0; const auto& [key, identifier] :
                                   {std::pair(key_text, Bytes{0, 1}), {second, Bytes{1, 2}}}) {
        const Bytes plain = RtpPacket{.sequence = ++number, .payload = identifier}.bytes();
        Bytes bytes = plain;
        Srtp(SrtpKey::parse(key)).protect(bytes);
        bytes.insert(bytes.end() - 10, identifier.begin(), identifier.end());  // before the tag
        EXPECT_EQ(receiver.unprotect(bytes), Srtp::Verdict::genuine);
        EXPECT_EQ(bytes, plain);
    }
    Bytes own = RtcpReport{.ssrc = 1}.bytes();
    Srtp(*session.key).protect(own);
    EXPECT_THAT(Bytes(own.end() - 12, own.end() - 10), ElementsAre(0, 1));
    EXPECT_EQ(receiver.unprotect(own), Srtp::Verdict::genuine);
    EXPECT_THAT(session.text(), HasSubstr(key_text + "|1:2\r"));
}

TEST_F(TalkFiles, WhatAKeysLineAsksBeyondTalkIsRefusedByName) {
    for (const auto& [rest, cause] : {std::pair(" UNENCRYPTED_SRTCP", "UNENCRYPTED_SRTCP"),
                                      {" KDR=4", "KDR"},
                                      {"|256:1", "MKI"},
                                      {"|1:200", "MKI"}}) {
        const std::string text =
            fmt::format("c=IN IP6 ::1\nm=audio 9 RTP/SAVP 0\na=crypto:1 {} inline:{}{}",
                        SrtpKey::suite, key_text, rest);
        EXPECT_THAT(error_of([&] { sdp(text); }),
                    AllOf(HasSubstr("a.sdp:3"), HasSubstr(cause), Not(HasSubstr(key_text))));
    }
}

TEST_F(TalkFiles, ABadSdpFileIsRefusedWithItsCause) {
    for (const auto& [text, cause] :
         {std::pair("", "no line m=audio"),
          {"m=audio 5004 RTP/AVP 0", "no line c="},
          {"c=IN IP4 10.0.0.1\nm=audio x RTP/AVP 0", "a.sdp:2"},
          {"m=audio 9 UDP/TLS/RTP/SAVPF 0", "transport"},
          {"c=IN IP6 ::1\nm=audio 9 RTP/AVP 96\na=rtpmap:96 AMR/8000", "AMR/8000"},
          {"c=IN IP6 ::1\nm=audio 9 RTP/AVP 0\na=crypto:1 NULL inline:x", "suite"}}) {
        EXPECT_THAT(error_of([&, &own = text] { sdp(own); }), HasSubstr(cause));
    }
}

TEST_F(TalkFiles, AnSdpFileWithAKeyIsForItsOwnerAlone) {
    const Ran ran =
        hoplax(words(fmt::format("talk [::1]:5004/opus --duration 0 --key {} --write-sdp {}",
                                 scratch.write("key", key_text), scratch.write("a.sdp", "old"))));
    ASSERT_EQ(ran.status, 0) << ran.errors;
    EXPECT_EQ(SessionDescription::load(scratch.file("a.sdp")).key, SrtpKey::parse(key_text));
    EXPECT_EQ(std::filesystem::status(scratch.file("a.sdp")).permissions(),
              std::filesystem::perms(0600));
}

TEST_F(TalkFiles, ABadCallIsRefusedWithItsCause) {
    const std::string speech = scratch.write("a.wav", read_file(short_speech));
    for (const auto& [flags, cause] : std::vector<std::pair<std::string, std::string>>{
             {"", "--port"},
             {"--port 5004 --in " + speech, "HOST:PORT"},
             {"127.0.0.1:5004/opsu", "opus"},
             {"127.0.0.1:65535", "RTCP"},
             {"127.0.0.1:5004 127.0.0.1:5004", "twice"},
             {"127.0.0.1:5004 --codec opus --packet-time 22.5ms", "of opus holds"},
             {"127.0.0.1:5004 --codec lpc --packet-time 20ms", "22.5"},
             {"127.0.0.1:5004 --in absent.wav", "cannot read"},
             {"127.0.0.1:5004 --in absent", "ALSA"},
             {"127.0.0.1:5004 --write-sdp " + speech, "a recording"},
             {"--port 5004 --out a.mp3", ".wav"},
             {"--port 5004 --log absent/a.log", "no such folder"},
             {"--listen 127.0.0.1:5004", "no multicast group"},
             {fmt::format("127.0.0.1:5004 --in {0} --out {0} --force", speech), "written over"}}) {
        const Ran ran = hoplax(words("talk --duration 0 " + flags));
        EXPECT_EQ(ran.status, 2) << flags;
        EXPECT_THAT(ran.errors, HasSubstr(cause)) << flags;
    }
}

TEST(Manual, NamesEveryCodecAndDropOfTalk) {
    const std::string page = read_file(in_source("docs/talk.md"));
    std::vector<std::string_view> names(drop_names.begin(), drop_names.end());
    names.insert(names.end(), Encoding::names.begin(), Encoding::names.end());
    for (const std::string_view name : names) {
        EXPECT_NE(page.find(fmt::format("`{}`", name)), std::string::npos) << name;
    }
}

}  // namespace
}  // namespace hoplax::test
