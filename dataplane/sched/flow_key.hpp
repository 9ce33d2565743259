#pragma once

#include <cstdint>

namespace hoplax::sched {

/// What a policy wants in each packet's `flow`.
enum class FlowKey : std::uint8_t { none, hash, dscp };

}  // namespace hoplax::sched
