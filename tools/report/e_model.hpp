#pragma once

#include <span>
#include <string_view>

#include "text/units.hpp"

/// The E-model of ITU-T G.107, with every parameter at its default but for delay, codec and loss.
namespace hoplax::e_model {

/// One for which ITU-T G.113, appendix I, gives both constants.
struct Codec {
    /// Null for any other.
    static const Codec* find(std::string_view name);
    /// Throws InputError for any other.
    static std::string parse_name(std::string_view text);

    std::string_view name;
    /// Ie
    double impairment;
    /// Bpl
    double loss_robustness;
    Duration look_ahead;
};

struct Conditions {
    double mouth_to_ear_ms = 0;
    /// A share.
    double loss = 0;
    /// The mean length of the runs of losses, against what chance would give.
    double burst_ratio = 1;
};

/// R
double rating(const Codec& codec, const Conditions& conditions);

/// G.107, annex B.
double mos_of(double rating);

}  // namespace hoplax::e_model
