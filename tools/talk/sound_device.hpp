#pragma once

#include <memory>
#include <string>

#include "tools/talk/sound.hpp"

/// ALSA's devices, by their names. Neither ever waits. These throw InputError.
namespace hoplax::talk {

std::unique_ptr<SoundSource> open_microphone(const std::string& device, SampleRate rate);
std::unique_ptr<SoundSink> open_loudspeaker(const std::string& device, SampleRate rate);

}  // namespace hoplax::talk
