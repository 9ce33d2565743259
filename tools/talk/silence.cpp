#include "tools/talk/silence.hpp"

#include <algorithm>
#include <cmath>

namespace hoplax::talk {

double level_of(SampleView sound) {
    std::int64_t sum = 0;
    std::int64_t squares = 0;
    for (const int sample : sound) {
        sum += sample;
        squares += sample * sample;
    }
    const auto count = static_cast<double>(std::max<std::size_t>(sound.size(), 1));
    const double mean = static_cast<double>(sum) / count;
    const double power = static_cast<double>(squares) / count - mean * mean;
    return 10 * std::log10(std::max(power, 0.1) / (32'768.0 * 32'768));
}

bool SilenceDetector::is_in_talkspurt(SampleView packet) {
    constexpr double above_noise = 5;
    // Nothing quieter is speech, and nothing louder is noise.
    constexpr double lowest_threshold = -60;
    constexpr double highest_threshold = -25;

    const double level = level_of(packet);
    const std::int64_t start = position_;
    position_ += std::ssize(packet);
    while (!lows_.empty() && lows_.back().decibels >= level) {
        lows_.pop_back();
    }
    lows_.push_back({position_, level});
    while (lows_.front().end < position_ - rate_.samples_in(std::chrono::seconds(2))) {
        lows_.pop_front();
    }
    const double noise = lows_.front().decibels;
    if (level > std::clamp(noise + above_noise, lowest_threshold, highest_threshold)) {
        talkspurt_end_ = position_ + rate_.samples_in(hangover);
    }
    return start < talkspurt_end_;
}

}  // namespace hoplax::talk
