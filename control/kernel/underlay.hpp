#pragma once

#include <functional>
#include <vector>

#include "control/kernel/links.hpp"
#include "dataplane/device/device_name.hpp"

namespace hoplax::kernel {

/// The Linux interface under a virtual port. While this lives, the interface is up, takes all
/// multicast, merges no frames, and Linux neither answers nor forwards on it.
class Underlay {
public:
    /// Throws InputError if the device's interface cannot carry a port. Changes nothing.
    static Link inspect(Netlink& netlink, const DeviceName& device);

    Underlay(Netlink& netlink, const DeviceName& device);

    /// As it is now. None if it has been removed.
    std::optional<Link> link() const { return find_link(netlink_, found_.index); }
    int index() const { return found_.index; }

    /// Has it take frames for a unicast address besides its own, or no longer. Returns whether it
    /// agreed.
    bool set_extra_mac(MacAddress mac, bool wanted);

private:
    /// Puts things back as they were found, last change first.
    struct Undo {
        Undo() = default;
        Undo(const Undo&) = delete;
        Undo& operator=(const Undo&) = delete;
        ~Undo();

        std::vector<std::function<void()>> steps;
    };

    void override_sysctl(const std::string& family, const std::string& name, int value);
    void have_peer_segment();
    void later(std::function<void()> step);

    Netlink& netlink_;
    Link found_;
    std::vector<MacAddress> extra_macs_;
    Undo undo_;
};

}  // namespace hoplax::kernel
