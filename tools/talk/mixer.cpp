#include "tools/talk/mixer.hpp"

#include <algorithm>

namespace hoplax::talk {
namespace {

void add_onto(std::vector<std::int32_t>& sum, SampleView sound) {
    sum.resize(std::max(sum.size(), sound.size()));
    std::transform(sound.begin(), sound.end(), sum.begin(), sum.begin(), std::plus());
}

Samples clipped(const std::vector<std::int32_t>& sum) {
    Samples sound(sum.size());
    std::ranges::transform(sum, sound.begin(),
                           [](std::int32_t sample) { return std::clamp(sample, -32'768, 32'767); });
    return sound;
}

}  // namespace

const Block& Mixer::mix(std::span<const Block* const> blocks, Duration time) {
    const SampleRate rate = block_.rate;
    block_ = {rate, block_.position + std::ssize(block_.samples)};
    const auto size = static_cast<std::size_t>(rate.samples_in(time) - block_.position);
    for (const Block* block : blocks) {
        add_onto(buses_.try_emplace(block->rate, block->rate, rate).first->second.sum,
                 block->samples);
        if (block->has_speech()) {
            block_.mark_speech(block->speech_begin * size / block->samples.size(),
                               block->speech_end * size / block->samples.size());
        }
    }
    std::erase_if(buses_, [](const auto& one) { return one.second.sum.empty(); });
    std::vector<std::int32_t> total(size);
    for (auto& [its_rate, bus] : buses_) {
        bus.resampler.convert(clipped(bus.sum), bus.resampled);
        bus.sum.clear();
        const std::size_t taken = std::min(size, bus.resampled.size());
        add_onto(total, SampleView(bus.resampled).first(taken));
        bus.resampled.erase(bus.resampled.begin(),
                            bus.resampled.begin() + static_cast<std::ptrdiff_t>(taken));
    }
    block_.samples = clipped(total);
    return block_;
}

}  // namespace hoplax::talk
