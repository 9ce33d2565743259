#pragma once

#include "dataplane/ingress_settings.hpp"

namespace hoplax {

/// What a rule makes of the time that an RTP packet was held up.
class RtpTerms {
public:
    /// Nothing.
    RtpTerms() = default;

    explicit RtpTerms(const MarkAction& rule) {
        if (rule.since == Since::rtp) {
            per_step_ = rule.budget ? (1'000'000U << fraction_bits) / 65'536 : 1 << fraction_bits;
        }
    }

    bool is_on() const { return per_step_ != 0; }

    /// From ShortNtp's steps to the unit of the rule's option.
    std::uint32_t in_option(std::int64_t steps) const {
        return static_cast<std::uint32_t>(steps) * per_step_ >> fraction_bits;
    }

private:
    static constexpr int fraction_bits = 10;

    std::uint32_t per_step_ = 0;
};

}  // namespace hoplax
