#include "control/ports/rule_ledger.hpp"

#include <algorithm>

namespace hoplax {
namespace {

bool is_same_rule(const CountedRule& one, const CountedRule& other) {
    return one.kind == other.kind && one.is_named == other.is_named &&
           (one.is_named ? one.name == other.name : one.filter == other.filter);
}

}  // namespace

void RuleLedger::follow(const InterfaceConfig& config, const IngressPolicy* retired) {
    std::vector<CountedRule> former = read(retired);
    rules_.clear();
    const auto add = [&](CountedRule::Kind kind, const RuleConfig& given, Since since) {
        CountedRule rule{kind, given.name, given.is_named, given.filter.text(), since, {}};
        const auto same = std::ranges::find_if(
            former, [&](const CountedRule& other) { return is_same_rule(rule, other); });
        if (same != former.end()) {
            rule.counts = same->counts;
            former.erase(same);  // two rules may have one filter
        }
        rules_.push_back(std::move(rule));
    };
    for (const RuleConfig& rule : config.drops) {
        add(CountedRule::Kind::drop, rule, Since::arrival);
    }
    for (const MarkConfig& rule : config.marks) {
        add(CountedRule::Kind::mark, rule, rule.action.since);
    }
}

std::vector<CountedRule> RuleLedger::read(const IngressPolicy* current) const {
    std::vector<CountedRule> all = rules_;
    for (std::size_t i = 0; current != nullptr && i < all.size(); ++i) {
        const RuleCounts<std::uint64_t> more = current->counts_of(i);
        all[i].counts.packets += more.packets;
        all[i].counts.bytes += more.bytes;
        all[i].counts.unmarked += more.unmarked;
        all[i].counts.late += more.late;
        all[i].counts.rtp_timed += more.rtp_timed;
        all[i].counts.rtp_delay += more.rtp_delay;
        all[i].counts.not_rtp += more.not_rtp;
        all[i].counts.rtp_no_room += more.rtp_no_room;
    }
    return all;
}

std::optional<std::string> RuleLedger::name_of_mark(std::size_t place) const {
    return place < rules_.size() && rules_[place].kind == CountedRule::Kind::mark
               ? std::optional(rules_[place].name)
               : std::nullopt;
}

}  // namespace hoplax
