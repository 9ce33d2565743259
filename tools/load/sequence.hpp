#pragma once

#include <deque>
#include <memory>

#include "tools/report/number_set.hpp"

namespace hoplax::loadgen {

/// Which of a flow's numbers have come. It keeps the gaps, and so needs no memory for a flow that
/// loses nothing, however long it runs.
class Sequence {
public:
    enum class Verdict : std::uint8_t {
        in_order,
        reordered,
        duplicate,
        /// It is older than all gaps that are kept, and may be either of those.
        too_old,
    };

    /// Beyond `most_gaps`, the oldest goes into `settled`, as lost for good.
    Verdict take(std::uint32_t number, std::size_t most_gaps, LossRuns& settled) {
        if (number == end_) [[likely]] {
            ++end_;
            return Verdict::in_order;
        }
        return take_unexpected(number, most_gaps, settled);
    }

    /// One more than the highest number.
    std::uint64_t end() const { return end_; }

    /// Adds the gaps that are kept, and the last one, if so many were `sent`.
    void add_gaps(std::uint64_t sent, LossRuns& runs) const;

private:
    struct Gap {
        std::uint32_t first;
        std::uint32_t end;
    };

    struct Gaps {
        std::deque<Gap> kept;
        std::uint32_t settled_below = 0;
    };

    Verdict take_unexpected(std::uint32_t number, std::size_t most_gaps, LossRuns& settled);
    Verdict fill(std::uint32_t number);

    std::uint64_t end_ = 0;
    std::unique_ptr<Gaps> gaps_;
};

}  // namespace hoplax::loadgen
