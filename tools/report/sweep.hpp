#pragma once

#include "tools/report/print.hpp"

namespace hoplax {

/// Runs that differ in one key's value.
struct Sweep {
    std::string key;
    std::vector<std::string> values;

    /// "hl load=0.8"
    std::string run_name(std::string_view series, std::string_view value) const {
        return fmt::format("{} {}={}", series, key, value);
    }

    /// The share of deadlines missed, with a row for each flow and value.
    Table table(const Runs& runs) const;

    /// Plots of that share, and of the delay's tail, against the value.
    std::string html(const Runs& runs) const;
};

}  // namespace hoplax
