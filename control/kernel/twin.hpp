#pragma once

#include <span>
#include <string>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "dataplane/wire/tcp_run.hpp"
#include "os/descriptor.hpp"

namespace hoplax::kernel {

/// A queue of a TAP interface, which is made if there is none. `flags` are further IFF_ flags.
Descriptor open_tap(const std::string& name, int flags = 0);

/// The TAP interface by which Linux knows a port. It forwards.
class Twin {
public:
    /// Takes over the one of that name if an earlier hoplaxd left it, with its addresses and
    /// routes. `owner` tells this daemon from others in the namespace.
    Twin(Netlink& netlink, const std::string& name, const std::string& owner);

    /// Removes those that `owner` has left, but for the ones with these names.
    static void remove_orphans(Netlink& netlink, const std::string& owner,
                               const std::vector<std::string>& wanted);

    bool is_inherited() const { return is_inherited_; }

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

    std::vector<Descriptor> queues_;
    int index_ = 0;
    bool is_inherited_ = false;
};

}  // namespace hoplax::kernel
