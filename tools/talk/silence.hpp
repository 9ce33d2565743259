#pragma once

#include <deque>

#include "tools/talk/sound.hpp"

namespace hoplax::talk {

/// The power of sound without its mean, in dB against that of full scale.
double level_of(SampleView sound);

/// Tells speech from pauses, by how far it stands above the noise (thesis 4.4). The noise is the
/// lowest level of the last two seconds, since speech always has gaps.
class SilenceDetector {
public:
    /// What follows speech is kept for so long, as words end softly.
    static constexpr Duration hangover = std::chrono::milliseconds(160);

    explicit SilenceDetector(SampleRate rate) : rate_(rate) {}

    /// Takes a stream's packets in order.
    bool is_in_talkspurt(SampleView packet);

private:
    struct Level {
        std::int64_t end;
        double decibels;
    };

    SampleRate rate_;
    std::int64_t position_ = 0;
    std::int64_t talkspurt_end_ = 0;
    /// Those that may yet be the lowest, in rising order.
    std::deque<Level> lows_;
};

}  // namespace hoplax::talk
