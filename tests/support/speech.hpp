#pragma once

#include <algorithm>
#include <cmath>

#include "tools/source/random.hpp"
#include "tools/talk/sound_file.hpp"
#include "tools/talk/talker.hpp"

/// Recorded speech from Debian's codec2-examples, and ways to judge what became of it.
namespace hoplax::test {

/// At 8 kHz: a sentence of 3 s, and a minute of many voices.
inline const std::string short_speech = "/usr/share/codec2/wav/hts1a.wav";
inline const std::string long_speech = "/usr/share/codec2/wav/all.wav";

inline talk::Samples sound_of(const std::string& path, talk::SampleRate rate = {}) {
    talk::WavReader file(path);
    talk::Samples sound;
    talk::Resampler(file.rate(), rate).convert(file.read_until(std::chrono::hours(1)), sound);
    return sound;
}

/// The share of the `original`'s waveform that `heard` has, from 0 to 1, at the best lag.
inline double likeness(talk::SampleView original, talk::SampleView heard, int most_lag = 400) {
    const auto product = [](talk::SampleView a, talk::SampleView b) {
        const std::int16_t* left = a.data();
        const std::int16_t* right = b.data();
        std::int64_t sum = 0;
        for (std::size_t i = 0, size = std::min(a.size(), b.size()); i < size; ++i) {
            sum += left[i] * right[i];
        }
        return static_cast<double>(sum);
    };
    double best = 0;
    for (std::int64_t lag = 0; lag <= most_lag && lag < std::ssize(heard); ++lag) {
        best = std::max(
            {best, product(original, heard.subspan(lag)), product(original.subspan(lag), heard)});
    }
    return best / std::sqrt(product(original, original) * product(heard, heard) + 1);
}

/// What silence detection does to speech with white noise, in packets of 22.5 ms. A packet is
/// speech if in the clean recording it is within 25 dB of the whole recording's level.
struct SilenceTrial {
    /// The speech is first made louder by `gain_db`.
    SilenceTrial(talk::SampleView clean, double snr_db, double gain_db = 0) {
        constexpr std::size_t size = 180;
        const double level = talk::level_of(clean);
        const double gain = std::pow(10, gain_db / 20);
        const double noise = 32'768 * std::pow(10, (level - snr_db) / 20);
        Random random(1);
        talk::Samples noisy(clean.size());
        std::ranges::transform(clean, noisy.begin(), [&](std::int16_t sample) {
            return std::clamp(gain * (sample + noise * random.normal()), -32'768.0, 32'767.0);
        });
        std::vector<bool> is_sent(clean.size() / size);
        talk::Talker talker({.packet_time = std::chrono::microseconds(22'500)}, {}, {},
                            [&](auto& packet) { is_sent.at(packet.timestamp / size) = true; });
        talker.take(noisy, {});
        totals = talker.totals();
        double speech = 0;
        double energy = 0;
        for (std::size_t i = 0; i + 1 < is_sent.size(); ++i) {
            const double own = talk::level_of(clean.subspan(i * size, size));
            const bool is_speech = own > level - 25;
            speech += is_speech ? 1 : 0;
            speech_clipped += is_speech && !is_sent[i] ? 1 : 0;
            silence_sent += !is_speech && is_sent[i] ? 1 : 0;
            energy += std::pow(10, own / 10);
            energy_clipped += is_sent[i] ? 0 : std::pow(10, own / 10);
        }
        speech_clipped /= speech;
        silence_sent /= static_cast<double>(is_sent.size() - 1) - speech;
        energy_clipped /= energy;
    }

    // Shares: of the packets of speech, of the clean energy, and of the packets of silence.
    double speech_clipped = 0;
    double energy_clipped = 0;
    double silence_sent = 0;
    talk::Talker::Totals totals;
};

/// `speech` with a pause after each 3 s, as if another spoke meanwhile.
inline talk::Samples with_pauses(talk::SampleView speech) {
    constexpr std::size_t turn = 24'000;
    talk::Samples sound;
    for (std::size_t start = 0; start + turn <= speech.size(); start += turn) {
        std::ranges::copy(speech.subspan(start, turn), std::back_inserter(sound));
        sound.resize(sound.size() + turn);
    }
    return sound;
}

}  // namespace hoplax::test
