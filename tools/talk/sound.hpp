#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "text/units.hpp"

namespace hoplax::talk {

/// One channel of linear sound.
using Samples = std::vector<std::int16_t>;
using SampleView = std::span<const std::int16_t>;

struct SampleRate {
    /// Both round towards zero.
    constexpr std::int64_t samples_in(Duration time) const {
        return static_cast<std::int64_t>(__int128_t{time.count()} * hertz / 1'000'000'000);
    }
    constexpr Duration length_of(std::int64_t samples) const {
        return Duration(static_cast<std::int64_t>(__int128_t{samples} * 1'000'000'000 / hertz));
    }

    friend constexpr auto operator<=>(SampleRate, SampleRate) = default;

    int hertz = 8000;
};

/// Sound on its way to a listener.
struct Block {
    bool has_speech() const { return speech_begin < speech_end; }

    /// Widens the speech to take in these samples.
    void mark_speech(std::size_t begin, std::size_t end) {
        speech_begin = has_speech() ? std::min(speech_begin, begin) : begin;
        speech_end = std::max(speech_end, end);
    }

    SampleRate rate;
    /// Of its first sample, counted from the terminal's start.
    std::int64_t position = 0;
    Samples samples;
    /// From the first to the last sample that came in a packet.
    std::size_t speech_begin = 0;
    std::size_t speech_end = 0;
};

/// A microphone, or a file that stands in for one.
class SoundSource {
public:
    virtual ~SoundSource() = default;

    virtual SampleRate rate() const = 0;
    /// What has come since the last call. `time` counts from the terminal's start.
    virtual Samples read_until(Duration time) = 0;
    virtual bool has_an_end() const { return false; }
    virtual bool has_ended() const { return false; }
};

/// A loudspeaker, or a file.
class SoundSink {
public:
    virtual ~SoundSink() = default;

    /// Of the blocks that it takes, given that of the first speaker.
    virtual SampleRate rate_for(SampleRate first) const = 0;
    virtual void write(const Block& block) = 0;
    virtual void finish() {}
    /// From `write` to the ear.
    virtual Duration latency() const { return {}; }
};

}  // namespace hoplax::talk
