#pragma once

#include "control/config/config.hpp"
#include "dataplane/tables/ingress_policy.hpp"

namespace hoplax {

/// A [[drop]] or [[mark]] rule as users know it, with what it has counted.
struct CountedRule {
    enum class Kind : std::uint8_t { drop, mark };

    std::string_view kind_name() const { return kind == Kind::drop ? "drop" : "mark"; }

    /// Of all packets that it timed by RTP.
    double rtp_delay_seconds() const {
        return static_cast<double>(counts.rtp_delay) / ShortNtp::Duration::period::den;
    }

    Kind kind;
    /// As in RuleConfig.
    std::string name;
    bool is_named;
    std::string filter;
    Since since;
    RuleCounts<std::uint64_t> counts;
};

/// Carries the counts of one interface's rules from each IngressPolicy to the next, which starts
/// from zero. A rule is known again by its kind and its name, or by its filter if it has no name.
class RuleLedger {
public:
    /// `retired` is the policy of the rules so far, which no worker uses any more. It may be null.
    void follow(const InterfaceConfig& config, const IngressPolicy* retired);

    /// In the policy's order, with what `current` has counted.
    std::vector<CountedRule> read(const IngressPolicy* current) const;

    /// None unless the policy's rule at that place is a [[mark]] rule.
    std::optional<std::string> name_of_mark(std::size_t place) const;

private:
    /// With the counts of the policies before the current one.
    std::vector<CountedRule> rules_;
};

}  // namespace hoplax
