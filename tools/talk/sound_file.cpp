#include "tools/talk/sound_file.hpp"

#include <sndfile.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax::talk {

WavReader::WavReader(const std::string& path) : path_(path) {
    if (access(path.c_str(), R_OK) != 0) {
        throw InputError("cannot read {}: {}", path, error_text());
    }
    SF_INFO info{};
    SNDFILE* opened = sf_open(path.c_str(), SFM_READ, &info);
    if (opened == nullptr) {
        throw InputError("{} is not a WAV file that can be played: {}", path, sf_strerror(nullptr));
    }
    file_ = {opened, sf_close};
    rate_.hertz = info.samplerate;
    channels_ = info.channels;
    frames_ = std::min<std::int64_t>(info.frames, std::int64_t{1} << 40);  // a pipe's has no end
    if (rate_.hertz < 4000 || rate_.hertz > 384'000) {
        throw InputError("{} has {} samples a second, and talk takes 4000 to 384,000", path,
                         rate_.hertz);
    }
    if (frames_ == 0) {
        throw InputError(
            "{} holds no sound, by its header; if its recording was cut off, `ffmpeg -i` can copy "
            "it",
            path);
    }
}

Samples WavReader::read_until(Duration time) {
    const std::int64_t wanted = std::min(rate_.samples_in(time), frames_) - position_;
    if (has_ended_ || wanted <= 0) {
        return {};
    }
    std::vector<float> frames(wanted * channels_);
    Samples sound(sf_readf_float(file_.get(), frames.data(), wanted));
    for (auto frame = frames.begin(); std::int16_t & sample : sound) {
        const float mean = std::reduce(frame, frame + channels_) / static_cast<float>(channels_);
        sample = static_cast<std::int16_t>(
            std::isnan(mean) ? 0 : std::lround(std::clamp(mean * 32'768, -32'768.0F, 32'767.0F)));
        frame += channels_;
    }
    position_ += std::ssize(sound);
    has_ended_ = std::ssize(sound) < wanted || position_ == frames_;
    if (sf_error(file_.get()) != 0) {
        log::warning("{} breaks off: {}", path_, sf_strerror(file_.get()));
    }
    return sound;
}

WavWriter::WavWriter(std::string path, std::optional<SampleRate> rate)
    : path_(std::move(path)), rate_(rate) {
    open(rate.value_or(SampleRate()));
}

void WavWriter::open(SampleRate rate) {
    file_.reset();
    SF_INFO info{
        .samplerate = rate.hertz, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16};
    SNDFILE* opened = sf_open(path_.c_str(), SFM_WRITE, &info);
    if (opened == nullptr) {
        throw InputError("cannot write {}: {}", path_, sf_strerror(nullptr));
    }
    file_ = {opened, sf_close};
    sf_command(opened, SFC_SET_UPDATE_HEADER_AUTO, nullptr, SF_TRUE);
}

void WavWriter::write(const Block& block) {
    constexpr std::int64_t most_samples = 2'000'000'000;
    if ((length_ == 0 && !block.has_speech()) || length_ >= most_samples) {
        return;
    }
    if (length_ == 0) {
        open(block.rate);
    }
    const auto skipped = static_cast<std::int64_t>(length_ == 0 ? block.speech_begin : 0);
    unwritten_.insert(unwritten_.end(), block.samples.begin() + skipped, block.samples.end());
    if (block.has_speech()) {
        speech_end_ = length_ + static_cast<std::int64_t>(block.speech_end) - skipped;
    }
    length_ += std::ssize(block.samples) - skipped;
    if (std::ssize(unwritten_) >= block.rate.hertz) {
        flush();
    }
    if (length_ >= most_samples) {
        log::warning("{} has reached the 4 GB that a WAV file holds, and ends here", path_);
    }
}

void WavWriter::flush() {
    if (sf_write_short(file_.get(), unwritten_.data(), std::ssize(unwritten_)) !=
        std::ssize(unwritten_)) {
        throw Failure("cannot write {}: {}", path_, sf_strerror(file_.get()));
    }
    unwritten_.clear();
}

void WavWriter::finish() {
    flush();
    sf_count_t end = speech_end_;
    sf_command(file_.get(), SFC_FILE_TRUNCATE, &end, sizeof end);
    file_.reset();
}

}  // namespace hoplax::talk
