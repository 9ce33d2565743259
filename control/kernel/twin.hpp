#pragma once

#include <span>
#include <string>
#include <vector>

#include "os/descriptor.hpp"

namespace hoplax::kernel {

/// A queue of a TAP interface, which is made if there is none. `flags` are further IFF_ flags.
Descriptor open_tap(const std::string& name, int flags = 0);

/// The TAP interface by which Linux knows a port. It forwards, and goes when its process does,
/// with its addresses and routes.
class Twin {
public:
    explicit Twin(const std::string& name);

    int index() const { return index_; }

    /// Each gives a frame that Linux sent for each `read`. The first has Linux's own, and the
    /// second those that it forwards. Where eBPF is barred, the first has them all.
    const std::vector<Descriptor>& queues() const { return queues_; }

    void set_carrier(bool present) const;

    /// Gives Linux a frame as if the port had received it. Returns whether Linux took it.
    bool deliver(std::span<const std::uint8_t> frame) const;

private:
    int fd() const { return queues_.front().get(); }

    std::vector<Descriptor> queues_;
    int index_ = 0;
};

}  // namespace hoplax::kernel
