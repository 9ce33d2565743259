#include "tools/report/select.hpp"

#include <algorithm>
#include <array>

namespace hoplax {
namespace {

/// Returns how many it moved. It has no branch, since half would be mispredicted.
template <class Belongs>
std::size_t move_to_front(std::span<std::int64_t> samples, Belongs belongs) {
    std::size_t front = 0;
    for (std::int64_t& sample : samples) {
        const bool is_in_front = belongs(sample);
        std::swap(sample, samples[front]);
        front += is_in_front ? 1 : 0;
    }
    return front;
}

std::int64_t rough_median(std::span<const std::int64_t> samples) {
    std::array<std::int64_t, 9> probes{};
    for (std::size_t i = 0; i < probes.size(); ++i) {
        probes[i] = samples[samples.size() / probes.size() * i];
    }
    std::ranges::sort(probes);
    return probes[probes.size() / 2];
}

/// `part` comes after `before` other samples.
void select_within(std::span<std::int64_t> part, std::uint64_t before,
                   std::span<const std::uint64_t> ranks, int depth) {
    constexpr std::size_t few = 64;
    constexpr int unlucky_depth = 100;
    if (ranks.empty()) {
        return;
    }
    if (part.size() < few || depth == unlucky_depth) {
        std::ranges::sort(part);
        return;
    }
    const std::int64_t pivot = rough_median(part);
    const std::size_t below = move_to_front(part, [=](std::int64_t x) { return x < pivot; });
    // Where the pivot is the least, its equals are in their place.
    const std::size_t rest =
        below != 0 ? below : move_to_front(part, [=](std::int64_t x) { return x == pivot; });
    select_within(part.first(below), before,
                  {ranks.begin(), std::ranges::upper_bound(ranks, before + below)}, depth + 1);
    select_within(part.subspan(rest), before + rest,
                  {std::ranges::upper_bound(ranks, before + rest), ranks.end()}, depth + 1);
}

}  // namespace

void select_ranks(std::span<std::int64_t> samples, std::span<const std::uint64_t> ranks) {
    select_within(samples, 0, ranks, 0);
}

}  // namespace hoplax
