#pragma once

#include <memory>
#include <string>

#include "tools/talk/sound.hpp"

struct sf_private_tag;

/// WAV files, on libsndfile.
namespace hoplax::talk {

using SoundFileHandle = std::shared_ptr<sf_private_tag>;

/// Of any depth, from 4 to 384 kHz. Its channels are mixed into one.
class WavReader final : public SoundSource {
public:
    /// Throws InputError.
    explicit WavReader(const std::string& path);

    SampleRate rate() const override { return rate_; }
    Samples read_until(Duration time) override;
    bool has_an_end() const override { return true; }
    bool has_ended() const override { return has_ended_; }

    Duration length() const { return rate_.length_of(frames_); }

private:
    std::string path_;
    SoundFileHandle file_;
    SampleRate rate_;
    int channels_ = 1;
    std::int64_t frames_ = 0;
    std::int64_t position_ = 0;
    bool has_ended_ = false;
};

/// 16 bits and one channel, from the first speech to the last. Killed, it lacks a second at most.
class WavWriter final : public SoundSink {
public:
    /// With no `rate`, it takes the first speaker's. Throws InputError.
    WavWriter(std::string path, std::optional<SampleRate> rate);

    SampleRate rate_for(SampleRate first) const override { return rate_.value_or(first); }
    void write(const Block& block) override;
    void finish() override;

private:
    void open(SampleRate rate);
    void flush();

    std::string path_;
    std::optional<SampleRate> rate_;
    SoundFileHandle file_;
    Samples unwritten_;
    std::int64_t length_ = 0;
    std::int64_t speech_end_ = 0;
};

}  // namespace hoplax::talk
