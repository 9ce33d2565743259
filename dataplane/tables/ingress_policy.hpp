#pragma once

#include <memory>
#include <vector>

#include "dataplane/counters.hpp"
#include "dataplane/tables/grant.hpp"
#include "dataplane/tables/path_terms.hpp"
#include "dataplane/tables/rate_policer.hpp"
#include "dataplane/tables/rules/classifier.hpp"

namespace hoplax {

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

    struct Rules {
        ByFamily<Filters> filters;
        std::size_t drops = 0;
        std::vector<MarkAction> marks;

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
    }

    /// By rule.
    const Grants* grants() const { return grants_.data(); }
    RuleCounts<Counter>* counters(std::size_t thread) { return &counters_[thread * stride_]; }

    /// Since this policy was made.
    RuleCounts<std::uint64_t> counts_of(std::size_t rule) const {
        RuleCounts<std::uint64_t> sum;
        for (std::size_t at = rule; at < counters_.size(); at += stride_) {
            sum.packets += counters_[at].packets.get();
            sum.bytes += counters_[at].bytes.get();
            sum.unmarked += counters_[at].unmarked.get();
            sum.late += counters_[at].late.get();
        }
        return sum;
    }

    const Policing policing;
    const Rules rules;
    const PathTerms path_terms;
    RatePolicer policer;

private:
    std::vector<Grants> grants_;
    std::size_t stride_;
    std::vector<RuleCounts<Counter>> counters_;
};

}  // namespace hoplax
