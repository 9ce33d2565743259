#include <thread>

#include "tests/bench/contest.hpp"
#include "tests/support/host.hpp"
#include "tests/support/speech.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/talk/srtp.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

constexpr int speakers = 100;
constexpr int packets_each = 250;

double core_seconds(const Process& process) {
    clockid_t clock{};
    timespec used{};
    clock_getcpuclockid(process.pid(), &clock);
    clock_gettime(clock, &used);
    return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

/// Five seconds of speech with no pauses.
std::vector<Bytes> payloads_of(const talk::Encoding& encoding) {
    std::vector<Bytes> payloads;
    talk::Talker({encoding, 0, 20ms, false}, {}, {}, [&](const talk::RtpPacket& packet) {
        payloads.emplace_back(packet.payload.begin(), packet.payload.end());
    }).take(talk::SampleView(sound_of(long_speech)).first(packets_each * 160), {});
    return payloads;
}

/// All speak at once, each in its own phase, and one packet in 50 is lost. Returns the share of a
/// core that the listener took.
double speak_to(const Process& listener, const Host& host, const talk::Encoding& encoding,
                bool is_secure) {
    const std::vector<Bytes> payloads = payloads_of(encoding);
    const Descriptor socket = host.udp_to("127.0.0.1:5004");
    const std::uint8_t type = talk::PayloadTypes::usual().type_of(encoding);
    talk::Srtp srtp({});
    const double before = core_seconds(listener);
    const auto start = std::chrono::steady_clock::now();
    for (std::uint32_t i = 0; i < packets_each * speakers; ++i) {
        const std::uint32_t number = i / speakers;
        const std::uint32_t speaker = i % speakers;
        if (i % 10 == 0) {
            std::this_thread::sleep_until(start + i * 200us);
        }
        Bytes bytes = talk::RtpPacket{.payload_type = type,
                                      .sequence = static_cast<std::uint16_t>(number),
                                      .timestamp = number * (encoding.rate.hertz / 50),
                                      .ssrc = speaker + 1,
                                      .payload = payloads.at((number + speaker) % packets_each)}
                          .bytes();
        if (is_secure) {
            srtp.protect(bytes);
        }
        if ((number + speaker) % 50 != 49) {
            send_datagram(socket, bytes);
        }
    }
    return (core_seconds(listener) - before) / in_seconds(std::chrono::steady_clock::now() - start);
}

std::vector<double> mix_in_talk(const std::string& codec, bool is_secure) {
    const Host host;
    const Scratch scratch;
    Process listener(
        words(
            fmt::format("taskset -c 0 {} talk --port 5004 --json --interval 1h --margin 60ms --out "
                        "{} --log {} {}",
                        built("hoplax"), scratch.file("a.wav"), scratch.file("a.log"),
                        is_secure ? "--key " + scratch.write("key", std::string(60, '0')) : "")),
        &host);
    eventually([&] { return !listener.errors().empty(); });
    const double share =
        speak_to(listener, host, talk::Encoding::of(talk::Encoding::parse_codec(codec)), is_secure);
    listener.stop();
    double played = 0;
    for (const Json result = Json::parse(listener.output()); const Json& one : result["speakers"]) {
        played += one["played"].get<double>();
    }
    if (const double sent = 0.98 * packets_each * speakers; played < 0.99 * sent) {
        throw Failure("talk has played only {} of {} packets", played, sent);
    }
    return {100 * share};
}

std::vector<double> mix_in_gstreamer() {
    const Host host;
    std::string branches;
    for (int speaker = 1; speaker <= speakers; ++speaker) {
        branches += fmt::format(
            " d.src_{} ! rtpjitterbuffer latency=60 ! rtppcmudepay ! mulawdec ! m.", speaker);
    }
    Process listener(
        words("taskset -c 0 gst-launch-1.0 udpsrc port=5004 buffer-size=4000000 "
              "caps=application/x-rtp,media=audio,clock-rate=8000,encoding-name=PCMU,payload=0 ! "
              "rtpssrcdemux name=d audiomixer name=m ! fakesink" +
              branches),
        &host);
    eventually([&] { return listener.output().find("PLAYING") != std::string::npos; });
    const double share = speak_to(listener, host, {}, false);
    if (listener.wait()) {
        throw Failure("GStreamer has stopped: {}", listener.errors());
    }
    return {100 * share};
}

}  // namespace

void mixing() {
    std::vector<Contender> contenders{{"GStreamer, pcmu", mix_in_gstreamer}};
    for (const std::string codec : {"pcmu", "g726-32", "opus"}) {
        contenders.push_back({"talk, " + codec, [codec] { return mix_in_talk(codec, false); }});
    }
    contenders.push_back({"talk, opus and SRTP", [] { return mix_in_talk("opus", true); }});
    contest("100 speakers at once, into one file", {"% of a core"}, contenders, 3);
}

void silence() {
    const talk::Samples read = sound_of(long_speech);
    const talk::Samples turns = with_pauses(read);
    Table table{{"<speech", "SNR\ndB", "clipped\npackets", "energy", "silence\nsent",
                 "talkspurt\npackets", "pause\ns", "mean gap\nms"}};
    for (const auto& [name, speech] : {std::pair("in turns", &turns), {"unbroken", &read}}) {
        for (const int snr : {30, 20, 10}) {
            const SilenceTrial trial(*speech, snr);
            const auto sent = static_cast<double>(trial.totals.packets);
            table.rows.push_back({name, std::to_string(snr), percent(trial.speech_clipped),
                                  percent(trial.energy_clipped), percent(trial.silence_sent),
                                  figure(trial.totals.mean_talkspurt_packets()),
                                  figure(in_seconds(trial.totals.mean_pause())),
                                  figure(22.5 + in_milliseconds(trial.totals.pauses) / sent)});
        }
    }
    fmt::print("Silence detection, with white noise added\n{}\n", table.text());
}

}  // namespace hoplax::bench
