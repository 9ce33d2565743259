#include "tools/talk/sound_device.hpp"

#include <alsa/asoundlib.h>

#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax::talk {
namespace {

using namespace std::chrono_literals;

class Pcm {
public:
    Pcm(const std::string& name, snd_pcm_stream_t stream, SampleRate rate, Duration buffer)
        : name_(name) {
        snd_lib_error_set_handler(stay_quiet);
        const bool plays = stream == SND_PCM_STREAM_PLAYBACK;
        snd_pcm_t* opened = nullptr;
        if (const int error = snd_pcm_open(&opened, name.c_str(), stream, SND_PCM_NONBLOCK);
            error < 0) {
            throw InputError(
                "cannot open the ALSA device \"{}\": {}; `{} -L` lists them, and a file's name "
                "ends in .wav",
                name, snd_strerror(error), plays ? "aplay" : "arecord");
        }
        pcm_ = {opened, snd_pcm_close};
        if (const int error =
                snd_pcm_set_params(opened, SND_PCM_FORMAT_S16, SND_PCM_ACCESS_RW_INTERLEAVED, 1,
                                   rate.hertz, 1, static_cast<unsigned>(buffer / 1us));
            error < 0) {
            throw InputError(
                "\"{}\" cannot take one channel at {} Hz: {}; plughw: in place of hw: "
                "converts",
                name, rate.hertz, snd_strerror(error));
        }
    }
    Pcm(const Pcm&) = delete;
    Pcm& operator=(const Pcm&) = delete;

    ~Pcm() {
        if (breaks_ != 0) {
            log::warning("{} was not served in time on {} occasions", name_, breaks_);
        }
    }

    snd_pcm_t* get() const { return pcm_.get(); }
    bool is_running() const { return snd_pcm_state(get()) != SND_PCM_STATE_PREPARED; }

    /// The samples that a read or a write has moved. After a break it is ready to start again.
    std::int64_t moved(snd_pcm_sframes_t result) {
        if (result < 0 && result != -EAGAIN) {
            ++breaks_;
            if (snd_pcm_recover(get(), static_cast<int>(result), 1) < 0) {
                throw Failure("{} has failed: {}", name_, snd_strerror(static_cast<int>(result)));
            }
        }
        return std::max<std::int64_t>(result, 0);
    }

private:
    static void stay_quiet(const char* /*file*/, int /*line*/, const char* /*function*/,
                           int /*error*/, const char* /*format*/, ...) {}

    std::string name_;
    std::shared_ptr<snd_pcm_t> pcm_;
    std::uint64_t breaks_ = 0;
};

class Microphone final : public SoundSource {
public:
    Microphone(const std::string& name, SampleRate rate)
        : pcm_(name, SND_PCM_STREAM_CAPTURE, rate, 40ms), rate_(rate) {}

    SampleRate rate() const override { return rate_; }

    Samples read_until(Duration time) override {
        if (!pcm_.is_running()) {
            snd_pcm_start(pcm_.get());
        }
        // A device's clock may run a little fast, but ALSA's files have none at all.
        const std::int64_t allowed = rate_.samples_in(time + time / 1000) - position_;
        Samples sound(std::clamp<std::int64_t>(allowed, 0, rate_.hertz / 10));
        sound.resize(pcm_.moved(snd_pcm_readi(pcm_.get(), sound.data(), sound.size())));
        position_ += std::ssize(sound);
        return sound;
    }

private:
    Pcm pcm_;
    SampleRate rate_;
    std::int64_t position_ = 0;
};

/// Its clock is not the host's, so pauses are cut or lengthened to keep its buffer half full.
class Loudspeaker final : public SoundSink {
public:
    Loudspeaker(const std::string& name, SampleRate rate)
        : pcm_(name, SND_PCM_STREAM_PLAYBACK, rate, 2 * half_full), rate_(rate) {}

    SampleRate rate_for(SampleRate /*first*/) const override { return rate_; }
    Duration latency() const override { return half_full; }

    void write(const Block& block) override {
        if (!pcm_.is_running()) {
            play(Samples(rate_.samples_in(half_full)));
            snd_pcm_start(pcm_.get());
        }
        if (block.has_speech()) {
            play(block.samples);
            return;
        }
        const Duration room = rate_.length_of(snd_pcm_avail(pcm_.get()));
        if (room > half_full * 3 / 4 || room < 0s) {
            play(block.samples);
        }
        if (room > half_full * 5 / 4) {
            play(Samples(1, block.samples.back()));
        }
    }

private:
    static constexpr Duration half_full = 40ms;

    void play(SampleView sound) {
        pcm_.moved(snd_pcm_writei(pcm_.get(), sound.data(), sound.size()));
    }

    Pcm pcm_;
    SampleRate rate_;
};

}  // namespace

std::unique_ptr<SoundSource> open_microphone(const std::string& device, SampleRate rate) {
    return std::make_unique<Microphone>(device, rate);
}

std::unique_ptr<SoundSink> open_loudspeaker(const std::string& device, SampleRate rate) {
    return std::make_unique<Loudspeaker>(device, rate);
}

}  // namespace hoplax::talk
