#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "control/kernel/poll_pacer.hpp"

/// The settings under /proc/sys/net, such as "ipv4/conf/eth0/forwarding".
namespace hoplax::kernel {

/// None if there is no such setting.
std::optional<int> read_sysctl(const std::string& name);

/// Returns false, with `errno` set, if Linux refuses.
bool write_sysctl(const std::string& name, int value);

/// Like `write_sysctl`, but throws.
void require_sysctl(const std::string& name, int value);

/// Follows whether each of many interfaces forwards, at little cost while nothing changes. Linux
/// announces nearly all changes to that, and a slow poll finds the rest.
class ForwardingWatch {
public:
    /// It reads the settings of the interface with that name.
    using Forwards = std::function<bool(const std::string&)>;

    explicit ForwardingWatch(Forwards forwards);

    /// In the order of the `links`.
    const std::vector<bool>& of(const std::vector<std::string>& links);

private:
    Forwards forwards_;
    Netlink notifications_;
    PollPacer pacer_;
    std::vector<std::string> links_;
    std::vector<bool> answers_;
};

/// Whether Linux forwards the IPv4 that comes in by this interface, or has none of that name.
bool forwards_ipv4(const std::string& link);

}  // namespace hoplax::kernel
