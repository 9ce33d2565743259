#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "text/units.hpp"

namespace hoplax {

/// A packet that is due.
struct Emission {
    /// From the start of its flow.
    Duration time;
    /// Of the UDP payload.
    std::uint32_t size;

    friend bool operator==(const Emission&, const Emission&) = default;
};

/// Gives a flow's packets one by one, in order of time. Most sources never end.
using Source = std::function<std::optional<Emission>()>;

}  // namespace hoplax
