#include "tools/report/call_counts.hpp"

#include <algorithm>

namespace hoplax {

void CallCounts::add(const CallCounts& other) {
    for (std::size_t i = 0; i < batch_count; ++i) {
        for (const auto which : {&Sums::offered, &Sums::refused, &Sums::seconds,
                                 &Sums::seconds_done, &Sums::ended, &Sums::seconds_of_ended}) {
            batches[i].*which += other.batches[i].*which;
        }
    }
    for (const auto& [router, calls] : other.refused_by) {
        refused_by[router] += calls;
    }
    slowest_answer = std::max(slowest_answer, other.slowest_answer);
}

std::uint64_t CallCounts::offered() const {
    return static_cast<std::uint64_t>(sum_of(batches, &Sums::offered));
}

std::uint64_t CallCounts::refused() const {
    return static_cast<std::uint64_t>(sum_of(batches, &Sums::refused));
}

CallCounts::Estimate CallCounts::estimate(double Sums::*part, double Sums::*whole) const {
    const double wholes = sum_of(batches, whole);
    if (wholes == 0) {
        return {};
    }
    const bool came_at_once = batches.front().*whole == wholes;
    return {sum_of(batches, part) / wholes,
            came_at_once ? std::nullopt : half_width(batches, part, whole)};
}

}  // namespace hoplax
