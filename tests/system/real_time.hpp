#pragma once

#include "tests/support/testing.hpp"

namespace hoplax::test {

/// For a test that holds a lab's delays to figures. A host takes a virtual machine's cores away for
/// milliseconds at a time. Stalls above 20 ms make the sender as late, and it is then tried again.
inline Json runs_of_a_punctual_lab(const Words& lab) {
    const auto was_held_up = [](const Json& run) {
        const Json& late = run["total"]["sender_lateness_ms"]["p99"];  // null if simulated
        return late.is_number() && number(late) > 20;
    };
    for (int tries_left = 3;; --tries_left) {
        Json runs = hoplax_json(lab)["runs"];
        if (std::ranges::none_of(runs, was_held_up)) {
            return runs;
        }
        fmt::print("the lab's sender was held up; tries left: {}\n", tries_left);
        if (tries_left == 0) {
            return runs;
        }
    }
}

/// The thesis's tandem, whose own delays are no longer than those stalls. So its links and sources
/// are ten times slower here, and a link takes 10 ms over a packet.
inline Json runs_of_a_slow_tandem(const Words& flags) {
    Words lab = words(
        "lab tandem --duration 10s --set rate=100kbit --set source.interval=58.82ms "
        "--set source.idle=294ms --set token_bucket.packets_per_second=8.5");
    lab.insert(lab.end(), flags.begin(), flags.end());
    return runs_of_a_punctual_lab(lab);
}

}  // namespace hoplax::test
