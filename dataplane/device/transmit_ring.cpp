#include "dataplane/device/transmit_ring.hpp"

#include <linux/if_packet.h>
#include <linux/if_xdp.h>
#include <rte_ethdev.h>
#include <sys/socket.h>

#include <bit>

#include "dataplane/batch.hpp"
#include "dataplane/device/buffer_pool.hpp"
#include "os/error.hpp"

namespace hoplax {

TransmitRing::TransmitRing(Driver& driver, const Layout& layout, std::uint16_t queue,
                           std::optional<int> socket)
    : driver_(driver),
      quirks_(layout.quirks),
      queue_(queue),
      descriptors_(layout.transmit_descriptors),
      uses_markers_(tells_by_freeing(quirks_.ring_report)),
      socket_(socket) {
    if (layout.takes_chains && (quirks_.ring_report == RingReport::from_tail ||
                                quirks_.ring_report == RingReport::by_count)) {
        ends_.resize(std::bit_ceil(descriptors_ + burst_size + 1));
    }
    if (quirks_.ring_report == RingReport::xdp_socket) {
        completions_.emplace(socket.value_or(-1), XDP_UMEM_PGOFF_COMPLETION_RING);
    } else if (quirks_.ring_report == RingReport::packet_socket) {
        const auto both = mappings_of(socket.value_or(-1))[0];  // the receive ring comes first
        slots_ = both.subspan(both.size() / 2);
        if (slots_.size() != descriptors_ * BufferKind::af_packet_frame) {
            throw Failure("cannot find the rings of a packet socket");
        }
    }
}

TransmitRing::~TransmitRing() {
    for (; first_marker_ != end_marker_; ++first_marker_) {
        rte_pktmbuf_free_seg(markers_[first_marker_ % markers_.size()].mbuf);
    }
}

bool TransmitRing::has_sent(std::uint64_t newer) {
    newer += quirks_.unreported;
    if (newer >= given_ || newer >= reach(descriptors_)) {
        return true;
    }
    newer = descriptors_of(newer);
    if (newer >= reach(descriptors_)) {
        return true;
    }
    switch (quirks_.ring_report) {
        case RingReport::from_tail:
            return driver_.descriptor_status(queue_, descriptors_ - 1 - newer) !=
                   RTE_ETH_TX_DESC_FULL;
        case RingReport::by_count:
            return driver_.descriptor_status(queue_, newer) != RTE_ETH_TX_DESC_FULL;
        case RingReport::xdp_socket:
            return static_cast<std::uint32_t>(given_ - *completions_->producer) <= newer;
        case RingReport::packet_socket:
            return has_left_slot(given_ - newer - 1);
        default:
            if (!has_freed(given_ - newer)) {
                have_driver_free();
            }
            return has_freed(given_ - newer);
    }
}

void TransmitRing::note_ends(std::span<rte_mbuf* const> mbufs) {
    const std::size_t mask = ends_.size() - 1;
    std::uint64_t packets = given_;
    for (std::uint16_t end = ends_[packets & mask]; const rte_mbuf* mbuf : mbufs) {
        ends_[++packets & mask] = end += mbuf->nb_segs;
    }
}

/// Those that the last so many packets took.
std::uint64_t TransmitRing::descriptors_of(std::uint64_t newer) const {
    const std::size_t mask = ends_.size() - 1;
    return ends_.empty()
               ? newer
               : static_cast<std::uint16_t>(ends_[given_ & mask] - ends_[(given_ - newer) & mask]);
}

bool TransmitRing::has_left_slot(std::uint64_t packet) const {
    const std::uint32_t status = *reinterpret_cast<const volatile std::uint32_t*>(
        &slots_[packet % descriptors_ * BufferKind::af_packet_frame]);
    if ((status & TP_STATUS_SEND_REQUEST) != 0) {  // Linux found no room, and must be asked again
        send(socket_.value_or(-1), nullptr, 0, MSG_DONTWAIT);
    }
    return (status & (TP_STATUS_SEND_REQUEST | TP_STATUS_SENDING)) == 0;
}

std::size_t TransmitRing::transmit_with_marker(std::span<rte_mbuf*> mbufs) {
    if (mbufs.empty() ||
        (end_marker_ - first_marker_ == markers_.size() && !has_freed(freed_ + 1))) {
        return driver_.transmit(queue_, mbufs);
    }
    rte_mbuf* last = mbufs.back();
    rte_mbuf_refcnt_update(last, 1);
    const std::size_t taken = driver_.transmit(queue_, mbufs);
    if (taken == mbufs.size()) {
        markers_[end_marker_++ % markers_.size()] = {last, given_ + taken};
    } else {
        rte_mbuf_refcnt_update(last, -1);  // the marker of the rest will stand for these too
    }
    return taken;
}

/// Whether so many of the first packets are known to be freed, or nothing more can be known.
bool TransmitRing::has_freed(std::uint64_t count) {
    for (; first_marker_ != end_marker_; ++first_marker_) {
        const Marker marker = markers_[first_marker_ % markers_.size()];
        if (rte_mbuf_refcnt_read(marker.mbuf) != 1) {
            return freed_ >= count;
        }
        rte_pktmbuf_free_seg(marker.mbuf);
        freed_ = marker.given_through;
    }
    return true;
}

void TransmitRing::have_driver_free() {
    if (quirks_.ring_report == RingReport::frees_on_cleanup) {
        driver_.free_sent(queue_);
    } else if (quirks_.ring_report == RingReport::frees_on_empty_burst) {
        driver_.transmit(queue_, {});
    } else {
        // It frees all that it can to make room for this, and then turns it down unread.
        rte_mbuf too_long{};
        too_long.nb_segs = 8 * descriptors_;
        rte_mbuf* offer = &too_long;
        driver_.transmit(queue_, {&offer, 1});
    }
}

}  // namespace hoplax
