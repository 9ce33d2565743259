#pragma once

#include <atomic>
#include <span>
#include <string>
#include <vector>

#include "control/kernel/links.hpp"
#include "dataplane/wire/tcp_run.hpp"
#include "os/descriptor.hpp"

namespace hoplax::kernel {

/// A queue of a TAP interface, which is made if there is none. `flags` are further IFF_ flags.
/// With no `index`, Linux picks one.
Descriptor open_tap(const std::string& name, int flags = 0, int index = 0);

/// The TAP interface by which Linux knows a port. It forwards.
class Twin {
public:
    /// Takes over the one of that name if an earlier hoplaxd left it, with its addresses and
    /// routes. `owner` tells this daemon from others in the namespace.
    Twin(Netlink& netlink, std::string name, const std::string& owner);

    /// Whether a daemon that is this `owner` made the link.
    static bool belongs_to(const Link& link, const std::string& owner);

    /// Removes those that `owner` has left, but for the ones with these names.
    static void remove_orphans(Netlink& netlink, const std::string& owner,
                               const std::vector<std::string>& wanted);

    /// Removes at once all those that would go with their objects, which is much quicker.
    static void remove_transient(Netlink& netlink, const std::vector<const Twin*>& twins);

    bool is_inherited() const { return is_inherited_; }
    const std::string& name() const { return name_; }

    /// As it is now. None if it has been deleted, or moved to another namespace.
    std::optional<Link> link(Netlink& netlink) const;

    /// For one that has been renamed. Returns Linux's error, or 0.
    int take_name_back(Netlink& netlink) const;

    /// For one that has no `link`: why `remake` cannot work, with the remedy. Empty if it can.
    std::string obstacle_to_remaking(Netlink& netlink) const;
    /// The new one is switched off. It has the old one's index, and its queues have the same
    /// numbers, so all that refers to it stays right.
    void remake(Netlink& netlink);
    /// How often that has been done. It is for any thread.
    unsigned generation() const { return generation_; }

    /// Whether it stays when this object or its process goes. At first, only an inherited one does.
    void set_persistent(bool stays) const;

    int index() const { return index_; }

    /// The first has the frames that Linux itself sends, and the second those that it forwards.
    /// Where eBPF is barred, the first has them all.
    const std::vector<Descriptor>& queues() const { return queues_; }

    void set_carrier(bool present) const;

    /// Gives Linux a frame as if the port had received it. Returns whether Linux took it.
    bool deliver(std::span<const std::uint8_t> frame) const;
    /// The same, for a run of several frames.
    bool deliver(const TcpRun& run) const;

    /// The next frame in one of the `queues`, in `buffer`. Empty if there is none.
    static std::span<std::uint8_t> collect(int queue, std::span<std::uint8_t> buffer);

private:
    int fd() const { return queues_.front().get(); }

    std::string name_;
    std::string alias_;
    std::vector<Descriptor> queues_;
    int index_ = 0;
    bool is_inherited_ = false;
    std::atomic<unsigned> generation_{0};
    // What Linux was last told, for `remake`.
    mutable bool stays_ = false;
    mutable bool has_carrier_ = false;
};

}  // namespace hoplax::kernel
