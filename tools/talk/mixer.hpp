#pragma once

#include <map>

#include "tools/talk/resampler.hpp"

namespace hoplax::talk {

/// Adds up speakers. Those of one rate are added first, so that each rate is resampled only once.
class Mixer {
public:
    Mixer(SampleRate rate, Duration start) : block_{rate, rate.samples_in(start)} {}

    /// The blocks, like the result, reach from the last call's `time` to this one's.
    const Block& mix(std::span<const Block* const> blocks, Duration time);

private:
    struct Bus {
        Bus(SampleRate from, SampleRate to) : resampler(from, to) {}

        std::vector<std::int32_t> sum;
        Resampler resampler;
        Samples resampled;
    };

    std::map<SampleRate, Bus> buses_;
    Block block_;
};

}  // namespace hoplax::talk
