#pragma once

#include <algorithm>
#include <utility>

#include "tools/talk/sound.hpp"
#include "tools/talk/spandsp.hpp"

namespace hoplax::talk {

/// Fills a gap by repeating the last pitch period. spandsp does that at 8 kHz only, so wider sound
/// is concealed in that band, and what did arrive is left as it is.
class Concealer {
public:
    explicit Concealer(SampleRate rate) : factor_((rate.hertz + 4000) / 8000) { plc_init(&state_); }

    /// At 8 kHz, the first samples after a gap are blended with it.
    void follow(Samples& sound) {
        if (factor_ == 1) {
            plc_rx(&state_, sound.data(), static_cast<int>(sound.size()));
            return;
        }
        Samples narrow;
        for (const std::int16_t sample : sound) {
            sum_ += sample;
            if (++summed_ == factor_) {
                narrow.push_back(static_cast<std::int16_t>(sum_ / factor_));
                sum_ = summed_ = 0;
            }
        }
        if (!narrow.empty()) {
            plc_rx(&state_, narrow.data(), static_cast<int>(narrow.size()));
        }
        last_ = sound.back();
    }

    Samples conceal() {
        // spandsp would straighten its ring with a memcpy whose ranges overlap.
        std::ranges::rotate(state_.history, state_.history + std::exchange(state_.buf_ptr, 0));
        std::array<std::int16_t, 80> narrow{};
        plc_fillin(&state_, narrow.data(), narrow.size());
        Samples sound;
        for (const int next : narrow) {
            for (int step = 1; step <= factor_; ++step) {
                sound.push_back(static_cast<std::int16_t>(last_ + (next - last_) * step / factor_));
            }
            last_ = next;
        }
        return sound;
    }

private:
    plc_state_t state_{};
    int factor_;
    int sum_ = 0;
    int summed_ = 0;
    int last_ = 0;
};

}  // namespace hoplax::talk
