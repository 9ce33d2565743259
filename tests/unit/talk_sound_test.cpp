#include "tests/support/speech.hpp"
#include "tests/support/testing.hpp"
#include "tools/talk/mixer.hpp"

namespace hoplax::test {
namespace {

using namespace talk;

/// Through a talker and a decoder. Every `lost`th packet is concealed, or else left silent.
Samples coded(const Talker::Settings& settings, int lost = 1'000'000, bool conceals = true) {
    const auto decoder = Decoder::make(settings.encoding);
    Samples heard;
    Talker talker(settings, {}, {}, [&](const RtpPacket& packet) {
        EXPECT_EQ(packet.timestamp, heard.size());
        const std::size_t end =
            heard.size() + samples_in_payload(settings.encoding, packet.payload);
        const bool is_lost = packet.sequence % lost == lost - 1;
        while (heard.size() < end && (conceals || !is_lost)) {
            std::ranges::copy(is_lost ? decoder->conceal() : decoder->decode(packet.payload),
                              std::back_inserter(heard));
        }
        heard.resize(end);
    });
    talker.take(sound_of(short_speech), {});
    Samples narrow;
    Resampler(settings.encoding.rate, {}).convert(heard, narrow);
    return narrow;
}

Talker::Settings settings_of(std::string_view codec, Duration packet_time = 20ms) {
    return {Encoding::of(Encoding::parse_codec(codec), {48'000}), 0, packet_time, false};
}

TEST(Codecs, KeepTheWaveformInPacketsOfEitherLength) {
    const Samples speech = sound_of(short_speech);
    for (const auto* codec : {"pcmu", "pcma", "l16", "g726-32", "g726-24"}) {
        for (const Duration time : {20'000us, 22'500us}) {
            EXPECT_GT(likeness(speech, coded(settings_of(codec, time)), 80), 0.95) << codec;
        }
    }
    EXPECT_GT(likeness(speech, coded(settings_of("opus"))), 0.8);
}

/// Of the loudness in each 10 ms, which is all that some codecs and any guess can keep.
double likeness_in_loudness(SampleView heard) {
    const auto envelope = [](SampleView sound) {
        Samples levels;
        for (std::size_t at = 0; at + 80 <= sound.size(); at += 80) {
            levels.push_back(static_cast<std::int16_t>(
                32'768 * std::pow(10, level_of(sound.subspan(at, 80)) / 20)));
        }
        return levels;
    };
    return likeness(envelope(sound_of(short_speech)), envelope(heard), 20);
}

TEST(Codecs, LpcKeepsTheLoudnessOfEachSyllable) {
    EXPECT_GT(likeness_in_loudness(coded(settings_of("lpc", 22'500us))), 0.85);
}

TEST(Concealment, IsNearerToTheSpeechThanSilenceIs) {
    for (const auto* codec : {"pcmu", "l16", "opus"}) {
        const Talker::Settings settings = settings_of(codec);
        EXPECT_GT(likeness_in_loudness(coded(settings, 5)),
                  likeness_in_loudness(coded(settings, 5, false)) + 0.02)
            << codec;
    }
}

TEST(SilenceDetection, AdaptsToTheLevelsOfSpeechAndNoise) {
    const Samples speech = with_pauses(sound_of(long_speech));
    for (const auto& [snr, gain] : {std::pair(30, 0), {15, 0}, {30, -15}}) {
        const SilenceTrial trial(speech, snr, gain);
        EXPECT_LT(trial.speech_clipped, 0.08) << snr << ' ' << gain;
        EXPECT_LT(trial.energy_clipped, 0.005) << snr << ' ' << gain;
        EXPECT_LT(trial.silence_sent, 0.3) << snr << ' ' << gain;
    }
}

TEST(ATalkspurt, KeepsAPacketBeforeAndSomeAfterAndIsMarked) {
    Samples sound(16'000);
    for (const int at : {4000, 4100, 12'000}) {
        sound[at] = 20'000;
    }
    std::vector<std::pair<std::uint32_t, bool>> sent;
    Talker talker({}, {}, {}, [&](const RtpPacket& packet) {
        EXPECT_EQ(packet.sequence, sent.size());
        sent.emplace_back(packet.timestamp / 160, packet.marker);
    });
    talker.take(sound, {});
    ASSERT_EQ(sent.size(), 20);
    for (std::uint32_t i = 0; i < 20; ++i) {
        EXPECT_EQ(sent[i], std::pair(24 + i / 10 * 50 + i % 10, i % 10 == 0));
    }
    EXPECT_EQ(talker.totals().mean_pause(), 800ms);
}

TEST(WavFiles, AreReadAsPeopleSaveThem) {
    const Scratch scratch;
    const Samples speech = sound_of(short_speech);
    for (const auto* format : {"-c:a pcm_u8 -ar 11025", "-c:a pcm_s24le -ar 96000 -ac 2",
                               "-c:a pcm_s32le -ar 44100 -ac 6", "-c:a pcm_f32le -ar 48000",
                               "-c:a pcm_f64le -ar 22050 -rf64 always", "-c:a pcm_mulaw",
                               "-c:a adpcm_ima_wav -metadata title=x"}) {
        run_command(words(
            fmt::format("ffmpeg -y -i {} {} {}", short_speech, format, scratch.file("a.wav"))));
        EXPECT_GT(likeness(speech, sound_of(scratch.file("a.wav")), 80), 0.9) << format;
    }
    const std::string whole = read_file(short_speech);
    EXPECT_EQ(sound_of(scratch.write("cut.wav", whole.substr(0, 1045))).size(), 500);
    for (const auto& [contents, error] :
         {std::pair(whole.substr(0, 44), "holds no sound"), {"words", "not a WAV file"}}) {
        const std::string path = scratch.write("bad.wav", contents);
        EXPECT_THAT(error_of([&] { sound_of(path); }), HasSubstr(error));
    }
}

TEST(AMixer, AddsSpeakersOfAnyRatesAndClips) {
    const auto tone = [](SampleRate rate, std::int64_t at, double hertz) {
        return 8000 * std::sin(2 * std::numbers::pi * hertz * static_cast<double>(at) / rate.hertz);
    };
    Mixer mixer({16'000}, 0s);
    Samples mixed;
    for (Duration time = 0s; time < 1s; time += 2500us) {
        std::array<Block, 2> blocks{{{{8000}}, {{22'050}}}};
        for (Block& block : blocks) {
            for (auto at = block.rate.samples_in(time); at < block.rate.samples_in(time + 2500us);
                 ++at) {
                block.samples.push_back(
                    static_cast<std::int16_t>(tone(block.rate, at, block.rate.hertz / 20.0)));
            }
        }
        const std::array<const Block*, 2> both{blocks.data(), &blocks[1]};
        std::ranges::copy(mixer.mix(both, time + 2500us).samples, std::back_inserter(mixed));
    }
    ASSERT_EQ(mixed.size(), 16'000);
    for (const double hertz : {400.0, 1102.5}) {
        Samples alone(16'000);
        for (int at = 0; std::int16_t & sample : alone) {
            sample = static_cast<std::int16_t>(tone({16'000}, at++, hertz));
        }
        EXPECT_NEAR(likeness(alone, mixed, 200), std::sqrt(0.5), 0.02) << hertz;
    }
    const Block loud{{8000}, 0, Samples(20, 30'000)};
    EXPECT_EQ(Mixer({8000}, 0s).mix(std::array{&loud, &loud}, 2500us).samples, Samples(20, 32'767));
}

}  // namespace
}  // namespace hoplax::test
