#pragma once

#include <speex/speex_resampler.h>

#include <memory>
#include <utility>

#include "os/error.hpp"
#include "tools/talk/sound.hpp"

namespace hoplax::talk {

/// Brings a stream to another rate, a few milliseconds later. At the same rate it changes nothing.
class Resampler {
public:
    Resampler(SampleRate from, SampleRate to) : from_(from), to_(to) {
        if (from != to) {
            state_.reset(speex_resampler_init(1, from.hertz, to.hertz,
                                              SPEEX_RESAMPLER_QUALITY_DEFAULT, nullptr));
            if (!state_) {
                throw Failure("cannot resample from {} to {} Hz", from.hertz, to.hertz);
            }
        }
    }

    /// Adds to `out`. In all it has never given less than the time that it has taken.
    void convert(SampleView sound, Samples& out) {
        if (!state_) {
            out.insert(out.end(), sound.begin(), sound.end());
            return;
        }
        // One sample that went in may be worth several that come out.
        const std::size_t slack = to_.hertz / from_.hertz + 2;
        const std::size_t start = out.size() + (std::exchange(is_new_, false) ? slack : 0);
        auto taken = static_cast<std::uint32_t>(sound.size());
        auto made = static_cast<std::uint32_t>(sound.size() * to_.hertz / from_.hertz + slack);
        out.resize(start + made);
        if (!sound.empty()) {
            speex_resampler_process_int(state_.get(), 0, sound.data(), &taken, &out[start], &made);
        }
        out.resize(start + (sound.empty() ? 0 : made));
    }

private:
    struct Destroy {
        void operator()(SpeexResamplerState* state) const { speex_resampler_destroy(state); }
    };

    SampleRate from_;
    SampleRate to_;
    std::unique_ptr<SpeexResamplerState, Destroy> state_;
    bool is_new_ = true;
};

}  // namespace hoplax::talk
