#pragma once

#include <span>

#include "tools/report/e_model.hpp"
#include "tools/report/record.hpp"

namespace hoplax {

/// What a listener meets, and what the E-model makes of it.
struct VoiceEstimate {
    /// Why a voice flow has none. Empty if it can have one.
    static std::string_view obstacle(const FlowRecord& flow);

    /// Of the flows together, if all are voice in one codec and none has an `obstacle`.
    static std::optional<VoiceEstimate> of(std::span<const FlowRecord* const> flows);

    e_model::Conditions conditions;
    double rating = 0;
    double mos = 0;
};

}  // namespace hoplax
