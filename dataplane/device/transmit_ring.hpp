#pragma once

#include <array>
#include <optional>

#include "dataplane/device/driver.hpp"
#include "dataplane/device/layout.hpp"
#include "dataplane/device/socket_rings.hpp"

namespace hoplax {

/// Gives packets to one of a device's transmit rings, and finds out in the driver's own way which
/// have left it. One thread uses it at a time.
class alignas(64) TransmitRing {
public:
    /// `socket` is the queue's, if the driver has one.
    TransmitRing(Driver& driver, const Layout& layout, std::uint16_t queue,
                 std::optional<int> socket);
    TransmitRing(const TransmitRing&) = delete;
    TransmitRing& operator=(const TransmitRing&) = delete;
    ~TransmitRing();

    /// `has_sent` can look back this far in a ring of so many descriptors. Intel's drivers wipe the
    /// status of those that they are about to use again.
    static constexpr std::size_t reach(std::size_t descriptors) { return descriptors * 7 / 8; }

    /// Returns how many the device took. The rest stay the caller's.
    std::size_t transmit(std::span<rte_mbuf*> mbufs) {
        if (!ends_.empty()) {
            note_ends(mbufs);
        }
        const std::size_t taken =
            uses_markers_ ? transmit_with_marker(mbufs) : driver_.transmit(queue_, mbufs);
        given_ += taken;
        return taken;
    }

    /// Whether all but the `newer` last packets have left.
    bool has_sent(std::uint64_t newer);

private:
    /// The last buffer of a burst, with a reference of ours. The burst has left once that is the
    /// only one.
    struct Marker {
        rte_mbuf* mbuf;
        std::uint64_t given_through;
    };

    std::size_t transmit_with_marker(std::span<rte_mbuf*> mbufs);
    void note_ends(std::span<rte_mbuf* const> mbufs);
    std::uint64_t descriptors_of(std::uint64_t newer) const;
    void have_driver_free();
    bool has_freed(std::uint64_t count);
    bool has_left_slot(std::uint64_t packet) const;

    Driver& driver_;
    const Quirks quirks_;
    const std::uint16_t queue_;
    const std::uint16_t descriptors_;
    const bool uses_markers_;
    std::uint64_t given_ = 0;
    /// Where a frame may take several descriptors, and those are what the driver counts: how many
    /// the first N packets took, for the latest values of N.
    std::vector<std::uint16_t> ends_;

    std::optional<int> socket_;
    std::optional<XdpRing> completions_;
    std::span<const std::uint8_t> slots_;

    std::size_t first_marker_ = 0;
    std::size_t end_marker_ = 0;
    std::uint64_t freed_ = 0;
    std::array<Marker, 128> markers_{};
};

}  // namespace hoplax
