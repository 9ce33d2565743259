#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dataplane/drop_reason.hpp"
#include "dataplane/forward/packet_filter.hpp"
#include "dataplane/runtime/clock.hpp"
#include "dataplane/runtime/ring.hpp"

namespace hoplax {

/// Copies of a port's frames, on their way from the workers to `hoplax capture`. When the reader
/// falls behind, copies are missed, and the frames themselves go on.
class Capture {
public:
    enum class Side : std::uint8_t { in, out };

    struct Wanted {
        bool in = true;
        bool out = true;
        /// Frames that are dropped, in place of those that pass.
        bool drops = false;
        std::size_t snap_length = 0;
    };

    struct Copy {
        WallTime time;
        Side side = Side::in;
        std::optional<DropReason> drop;
        std::size_t length = 0;
        /// Has room for the snap length from the start.
        std::vector<std::uint8_t> bytes;
    };

    Capture(PacketFilter filter, Wanted wanted);

    /// For workers.
    void see(rte_mbuf* mbuf, Side side, std::optional<DropReason> drop = {});

    /// For the control thread. Returns how many copies have been missed so far.
    std::uint64_t read(const std::function<void(const Copy&)>& reader);

private:
    static constexpr unsigned ring_slots = 2048;

    PacketFilter filter_;
    Wanted wanted_;
    std::vector<Copy> copies_;
    Ring<Copy*> free_;
    Ring<Copy*> filled_;
    std::atomic<std::uint64_t> missed_{0};
};

}  // namespace hoplax
