#pragma once

#include <memory>
#include <vector>

#include "dataplane/counters.hpp"
#include "dataplane/tables/grant.hpp"
#include "dataplane/tables/path_terms.hpp"
#include "dataplane/tables/rate_policer.hpp"
#include "dataplane/tables/rtp/terms.hpp"
#include "dataplane/tables/rules/classifier.hpp"

namespace hoplax {

namespace rtp {
class SourceTable;
}

template <class Number>
struct RuleCounts {
    /// That it matched.
    Number packets{};
    /// Of those IP packets, as they came.
    Number bytes{};
    /// Those that it was to give the option, and that went on without.
    Number unmarked{};
    /// Those that left after the deadline that it gave them.
    Number late{};

    // With `since = "rtp"`.
    /// Those whose delay so far it could tell, and the sum of that in ShortNtp's steps.
    Number rtp_timed{};
    Number rtp_delay{};
    Number not_rtp{};
    /// Those whose source found no place in the table.
    Number rtp_no_room{};
};

/// The policing and rules for what comes in by one interface. All workers share it, and it is
/// replaced whole.
///
/// Its rules are one list, so that a packet is matched once: the drop rules, and then those that
/// mark.
class IngressPolicy {
public:
    /// Null if no rule is for the family. All policies with the same filters share them.
    using Filters = std::shared_ptr<const rules::Classifier>;

    /// By family.
    using Grants = std::array<Grant, families.size()>;

    /// By worker.
    using RtpSources = std::vector<std::shared_ptr<rtp::SourceTable>>;

    struct Rules {
        ByFamily<Filters> filters;
        std::size_t drops = 0;
        std::vector<MarkAction> marks;
        /// Empty unless a rule asks. All policies share them, so they outlast a reload.
        RtpSources rtp_sources;

        std::size_t size() const { return drops + marks.size(); }
        bool marks_by(std::size_t rule) const { return rule >= drops && rule < size(); }
    };

    IngressPolicy(const Policing& limits, Rules its_rules, std::size_t threads)
        : policing(limits),
          rules(std::move(its_rules)),
          path_terms(rules.drops, rules.marks, limits),
          policer(limits),
          // With a gap, so that no two threads write to one cache line.
          stride_(rules.size() + 2),
          counters_(threads * stride_) {
        grants_.resize(rules.drops);
        for (const MarkAction& mark : rules.marks) {
            grants_.push_back({Grant(mark, Family::ipv4), Grant(mark, Family::ipv6)});
        }
        if (!rules.rtp_sources.empty()) {
            rtp_terms_.resize(rules.drops);
            for (const MarkAction& mark : rules.marks) {
                rtp_terms_.emplace_back(mark);
            }
        }
    }

    /// By rule.
    const Grants* grants() const { return grants_.data(); }
    RtpTerms rtp_terms(std::size_t rule) const { return rtp_terms_[rule]; }
    RuleCounts<Counter>* counters(std::size_t thread) { return &counters_[thread * stride_]; }

    /// Since this policy was made.
    RuleCounts<std::uint64_t> counts_of(std::size_t rule) const {
        RuleCounts<std::uint64_t> sum;
        for (std::size_t at = rule; at < counters_.size(); at += stride_) {
            sum.packets += counters_[at].packets.get();
            sum.bytes += counters_[at].bytes.get();
            sum.unmarked += counters_[at].unmarked.get();
            sum.late += counters_[at].late.get();
            sum.rtp_timed += counters_[at].rtp_timed.get();
            sum.rtp_delay += counters_[at].rtp_delay.get();
            sum.not_rtp += counters_[at].not_rtp.get();
            sum.rtp_no_room += counters_[at].rtp_no_room.get();
        }
        return sum;
    }

    const Policing policing;
    const Rules rules;
    const PathTerms path_terms;
    RatePolicer policer;

private:
    std::vector<Grants> grants_;
    std::vector<RtpTerms> rtp_terms_;
    std::size_t stride_;
    std::vector<RuleCounts<Counter>> counters_;
};

}  // namespace hoplax
