#pragma once

#include "dataplane/sched/settings.hpp"
#include "text/node.hpp"

namespace hoplax {

/// The slotted network of thesis 3.3, in which every packet takes a random path of its own.
struct SymmetricScenario {
    /// So that times in milliseconds are times in slots.
    static constexpr Duration slot = std::chrono::milliseconds(1);
    static constexpr std::size_t max_hops = 32;

    enum class Arrivals : std::uint8_t { poisson, geometric };
    static constexpr std::array<std::string_view, 2> arrivals_names{"poisson", "geometric"};

    std::uint64_t seed = 1;
    std::size_t nodes = 50;
    std::size_t hops = 5;
    /// Of each node, before any discard.
    double load = 0.8;
    /// Slots of waiting, over the whole path.
    std::int64_t deadline = 20;
    /// The packets carry a deadline that is so many slots tighter.
    std::int64_t margin = 0;
    Arrivals arrivals = Arrivals::poisson;
    std::uint64_t packets = 1'000'000;
    /// The simulator sets the rate, the framing and `hop_time`.
    sched::Settings queue{.discard = sched::Discard::never, .limit = 100'000};
};

inline bool is_symmetric(const Node& file) {
    return file.find("symmetric") != nullptr;
}

SymmetricScenario read_symmetric(const Node& file);

}  // namespace hoplax
