#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dataplane/drop_reason.hpp"
#include "dataplane/forward/frame.hpp"
#include "dataplane/runtime/clock.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/wire/filter.hpp"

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
        /// Only this VLAN's frames, and without their tag. Zero is all, as they are.
        std::uint16_t vlan = 0;
    };

    struct Copy {
        WallTime time;
        Side side = Side::in;
        std::optional<DropReason> drop;
        std::size_t length = 0;
        /// Has room for the snap length from the start.
        std::vector<std::uint8_t> bytes;
    };

    Capture(Filter filter, Wanted wanted);

    /// For workers.
    void see(std::span<rte_mbuf* const> mbufs, Side side, std::optional<DropReason> drop = {});

    /// For the control thread. Returns how many copies have been missed so far.
    std::uint64_t read(const std::function<void(const Copy&)>& reader);

private:
    void see_chain(const rte_mbuf& chain, bool is_of_vlan, Side side,
                   std::optional<DropReason> drop);
    void see_whole(Frame frame, bool is_of_vlan, Side side, std::optional<DropReason> drop);
    void see_on_vlan(Frame frame, bool is_of_vlan, Side side, std::optional<DropReason> drop);
    void keep_if_wanted(std::span<std::uint8_t> bytes, Side side, std::optional<DropReason> drop);

    static constexpr unsigned ring_slots = 2048;

    Filter filter_;
    Wanted wanted_;
    std::vector<Copy> copies_;
    Ring<Copy*> free_;
    Ring<Copy*> filled_;
    std::atomic<std::uint64_t> missed_{0};
};

}  // namespace hoplax
