#pragma once

#include <span>
#include <string>

#include "os/descriptor.hpp"

namespace hoplax::kernel {

/// The TAP interface by which Linux knows a port. It forwards, and goes when its process does,
/// with its addresses and routes.
class Twin {
public:
    explicit Twin(const std::string& name);

    int fd() const { return tap_.get(); }
    int index() const { return index_; }

    void set_carrier(bool present) const;

    /// Gives Linux a frame as if the port had received it. Returns whether Linux took it.
    bool deliver(std::span<const std::uint8_t> frame) const;

    /// The next frame that Linux sent, in `buffer`. Empty if there is none.
    std::span<std::uint8_t> collect(std::span<std::uint8_t> buffer) const;

private:
    Descriptor tap_;
    int index_ = 0;
};

}  // namespace hoplax::kernel
