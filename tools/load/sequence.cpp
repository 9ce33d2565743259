#include "tools/load/sequence.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::loadgen {

Sequence::Verdict Sequence::take_unexpected(std::uint32_t number, std::size_t most_gaps,
                                            LossRuns& settled) {
    if (!gaps_) {
        gaps_ = std::make_unique<Gaps>();
    }
    Verdict verdict = Verdict::in_order;
    if (number > end_) {
        gaps_->kept.push_back({static_cast<std::uint32_t>(end_), number});
        end_ = std::uint64_t{number} + 1;
    } else {
        verdict = fill(number);
    }
    for (auto& kept = gaps_->kept; kept.size() > most_gaps; kept.pop_front()) {
        ++settled[kept.front().end - kept.front().first];
        gaps_->settled_below = kept.front().end;
    }
    return verdict;
}

Sequence::Verdict Sequence::fill(std::uint32_t number) {
    std::deque<Gap>& kept = gaps_->kept;
    const auto gap = std::ranges::upper_bound(kept, number, {}, &Gap::end);
    if (gap == kept.end() || number < gap->first) {
        return number < gaps_->settled_below ? Verdict::too_old : Verdict::duplicate;
    }
    const Gap before{std::exchange(gap->first, number + 1), number};
    const auto next = gap->first == gap->end ? kept.erase(gap) : gap;
    if (before.first != before.end) {
        kept.insert(next, before);
    }
    return Verdict::reordered;
}

void Sequence::add_gaps(std::uint64_t sent, LossRuns& runs) const {
    if (gaps_) {
        for (const Gap gap : gaps_->kept) {
            ++runs[gap.end - gap.first];
        }
    }
    if (sent > end_) {
        ++runs[sent - end_];
    }
}

}  // namespace hoplax::loadgen
