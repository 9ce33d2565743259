#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace hoplax {

/// The sockets inside DPDK's af_packet and af_xdp drivers.
///
/// The drivers offer no way to sleep until a frame comes, and no count of the frames that found
/// their ring full. The sockets offer both, and are found by what is new after a device starts.
class DriverSockets {
public:
    /// Call it before the device is made.
    DriverSockets();

    /// Call it once the device runs.
    void find();

    /// The socket of a receive queue, if the driver has one.
    std::optional<int> of_queue(std::size_t queue) const;

    /// Frames that Linux dropped so far for want of room in a ring.
    std::uint64_t overruns();

private:
    std::vector<int> others_;
    std::vector<int> own_;
    std::uint64_t packet_overruns_ = 0;
};

}  // namespace hoplax
