#pragma once

#include <string>
#include <vector>

#include "control/config/config.hpp"

namespace hoplax {

struct Finding {
    enum class Verdict : std::uint8_t { ok, advice, fault };
    static constexpr std::array<std::string_view, 3> verdict_names{"ok", "advice", "fault"};

    std::string topic;
    Verdict verdict = Verdict::ok;
    std::string text;
    /// A command that mends it.
    std::string remedy;
};

/// Whether this machine is set up to run `config`, which is from `file`, well. It changes nothing.
/// `sys` is where sysfs is.
std::vector<Finding> examine(const Config& config, const std::string& file, const std::string& sys);

}  // namespace hoplax
