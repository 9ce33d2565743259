#include "tools/traffic/clock_offset.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace hoplax {

using namespace std::chrono_literals;

void ClockEstimator::add(const Probe& probe) {
    constexpr std::size_t max_samples = 4096;
    const Duration most = probe.received - probe.sent;
    const Duration least = probe.answered - probe.returned;
    if (least > most) {
        return;  // a clock was stepped meanwhile
    }
    if (samples_.size() == max_samples) {
        for (std::size_t i = 0; i < max_samples / 2; ++i) {
            samples_[i] =
                std::ranges::min(samples_[2 * i], samples_[2 * i + 1], {}, &ClockOffset::bound);
        }
        samples_.resize(max_samples / 2);
    }
    samples_.push_back({probe.sent, least + (most - least) / 2, 0, (most - least) / 2 + 1ns});
}

std::optional<ClockOffset> ClockEstimator::estimate() const {
    if (samples_.empty()) {
        return std::nullopt;
    }
    const auto best = [](std::span<const ClockOffset> some) {
        return std::ranges::min(some, {}, &ClockOffset::bound);
    };
    const WallTime start = samples_.front().at;
    const WallTime end = samples_.back().at;
    if (end - start < 1s) {
        return best(samples_);
    }
    const auto from = [&](WallTime time) {
        return std::ranges::find_if(samples_, [&](const auto& s) { return s.at >= time; });
    };
    const ClockOffset early = best({samples_.begin(), from(start + (end - start) / 4)});
    const ClockOffset late = best({from(end - (end - start) / 4), samples_.end()});
    const double span = std::max(in_seconds(late.at - early.at), 0.5);
    const double slope = in_seconds(late.offset - early.offset) / span;

    ClockOffset line = best(samples_);
    if (std::chrono::abs(late.offset - early.offset) > early.bound + late.bound) {
        line = {early.at, early.offset, std::llround(std::clamp(slope, -1.0, 1.0) * 1e9), {}};
    }
    // The truth is a line through both probes' ranges, so it strays most at one end of the run.
    line.bound = 0s;
    for (const WallTime time : {start, end}) {
        const double along = in_seconds(time - early.at) / span;
        const double middle =
            in_seconds(early.offset - line.offset_at(time)) + slope * span * along;
        const double play = std::abs(1 - along) * in_seconds(early.bound) +
                            std::abs(along) * in_seconds(late.bound);
        line.bound = std::max(line.bound, from_seconds(std::abs(middle) + play) + 1ns);
    }
    return line;
}

}  // namespace hoplax
