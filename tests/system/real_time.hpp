#pragma once

#include "tests/support/testing.hpp"

namespace hoplax::test {

/// The runs of a `hoplax lab` whose delays a test holds to figures. A host that takes a virtual
/// machine's cores away makes the sender late as well, so the lab is then tried again.
inline Json undisturbed_runs(const Words& lab) {
    const auto was_held_up = [](const Json& run) {
        const Json& late = run["total"]["sender_lateness_ms"]["p99"];  // null if simulated
        return late.is_number() && number(late) > 10;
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

}  // namespace hoplax::test
