#pragma once

#include <vector>

#include "dataplane/tables/rules/terms.hpp"
#include "dataplane/wire/filter.hpp"

namespace hoplax::rules {

/// A list of filters as terms.
struct RuleTerms {
    /// For each filter, in order.
    std::vector<Terms> rules;
    /// What each flag in the key stands for. Each tests only those before it.
    std::vector<Terms> flags;
};

struct CompiledRules {
    /// Here a filter that is left to libpcap has no term.
    RuleTerms exact;
    /// Here only those have any. They hold at least for the packets that the filter accepts.
    RuleTerms rough;
};

/// Takes a few seconds at most, since the control thread has other work.
CompiledRules compile(const std::vector<Filter>& filters, Family family);

}  // namespace hoplax::rules
