#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "control/config/config.hpp"
#include "control/kernel/forwarding_rules.hpp"

namespace hoplax {

/// Sends forwarded packets on a detour through Linux for as long as Linux has rules for them.
///
/// It asks ten times a second, since some kinds of rule change without a word. It has a thread of
/// its own, since a reload can keep the control thread for longer than a firewall may wait.
class RuleWatch {
public:
    using Detours = ByFamily<std::atomic<bool>>;

    /// `detour` is right when this returns.
    RuleWatch(std::vector<std::string> twins, LinuxRules mode, Detours& detour);

    void set_mode(LinuxRules mode);
    /// The twins and the macvlans on them.
    void set_links(std::vector<std::string> links);

    /// Those of IPv6 are looked for from now on, or no longer. The detour is right on return.
    void watch_ipv6(bool wanted);

    // Each is a few phrases. At least one of the two is empty.
    std::vector<std::string> obeyed() const { return found_under(LinuxRules::obey); }
    std::vector<std::string> bypassed() const { return found_under(LinuxRules::bypass); }

private:
    void run(const std::stop_token& stop);
    void scan(Family family);
    void update_detour(Family family);
    std::vector<std::string> found_under(LinuxRules mode) const;

    /// Held while Linux is asked, and taken before the other.
    std::mutex asking_;
    ByFamily<kernel::ForwardingRules> rules_{kernel::ForwardingRules(Family::ipv4),
                                             kernel::ForwardingRules(Family::ipv6)};
    Detours& detour_;
    std::atomic<bool> with_ipv6_{false};
    mutable std::mutex mutex_;
    LinuxRules mode_;
    std::vector<std::string> links_;
    ByFamily<std::vector<std::string>> found_;
    std::jthread thread_;
};

}  // namespace hoplax
