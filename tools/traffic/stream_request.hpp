#pragma once

#include "control/config/stream_settings.hpp"
#include "control/streams/spec.hpp"
#include "tools/source/traffic.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax {

/// What a user says of a stream. The rest of its Spec follows from its traffic.
struct StreamRequest {
    /// Each of these throws InputError if the rates are out of range.
    streams::Spec spec_for(const Traffic& traffic, Family family, const Marking& marking) const;

    /// For packets of a known IP size, which need the rate `needed`.
    streams::Spec spec_for(Rate needed, std::uint32_t packet_size, const Marking& marking) const;

    /// None is what the traffic needs.
    std::optional<Rate> rate;
    /// Of that. None is all of it.
    std::optional<Portion> least;
};

/// With a hundredth to spare, since the sender's clock may run faster than the router's.
Rate with_clock_margin(double bits_per_second);

}  // namespace hoplax
