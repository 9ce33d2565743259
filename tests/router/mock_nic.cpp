#include "tests/router/mock_nic.hpp"

#include <bit>
#include <cmath>
#include <thread>
#include <utility>

#include "os/error.hpp"

namespace hoplax::test {
namespace {

using namespace std::chrono_literals;

class MockDriver final : public Driver {
public:
    explicit MockDriver(MockNic& nic) : nic_(nic), state_(nic.state) { forget(); }
    ~MockDriver() override { stop(); }

    int describe(rte_eth_dev_info& info) override {
        info.driver_name = nic_.driver.c_str();
        info.dev_flags = &flags_;
        info.if_index = nic_.linux_link;
        info.max_mtu = 9000;
        info.tx_offload_capa = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
        info.rx_offload_capa = nic_.is("mlx5") || nic_.is("ice") ? RTE_ETH_RX_OFFLOAD_TIMESTAMP : 0;
        info.max_rx_queues = info.max_tx_queues = 16;
        info.flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP;
        info.flow_type_rss_offloads |= nic_.is("vmxnet3") ? 0 : RTE_ETH_RSS_UDP;
        info.rx_desc_lim = info.tx_desc_lim = {.nb_max = 4096, .nb_min = least_ring()};
        info.default_txconf.tx_rs_thresh = nic_.is("igb") ? 0 : 32;
        info.default_txconf.tx_thresh.wthresh = nic_.is("igb") ? 16 : 0;
        return 0;
    }

    int configure(std::uint16_t receive_queues, std::uint16_t transmit_queues,
                  const rte_eth_conf& conf) override {
        if (state_.is_started || (nic_.is("vmxnet3") && !std::has_single_bit(receive_queues))) {
            return state_.is_started ? -EBUSY : -EINVAL;
        }
        state_.receive_queues = receive_queues;
        state_.stamps_frames = (conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) != 0;
        state_.mtu = nic_.is("ena") ? state_.mtu : conf.rxmode.mtu;
        speeds_are_fixed_ = false;
        tells_of_removal_ = !nic_.is("mlx5") || conf.intr_conf.rmv != 0;
        nic_.rings.assign(transmit_queues, {});
        return 0;
    }

    int set_up_receive_queue(std::uint16_t /*queue*/, std::uint16_t descriptors,
                             rte_mempool* /*pool*/) override {
        return descriptors < least_ring() ? -EINVAL : 0;
    }

    int set_up_transmit_queue(std::uint16_t queue, std::uint16_t descriptors,
                              const rte_eth_txconf& conf) override {
        nic_.rings.at(queue) = {descriptors, conf};
        return descriptors < least_ring() ? -EINVAL : 0;
    }

    int start() override {
        state_.is_started = true;
        return set_link(true);
    }

    int stop() override {
        for (MockNic::Ring& ring : nic_.rings) {
            free_until(ring, ring.started = ring.completed = ring.given());
        }
        state_.is_started = state_.link_is_up = false;
        return 0;
    }

    int reset() override {
        stop();
        forget();
        return nic_.present ? 0 : -EIO;
    }

    int set_mtu(std::uint16_t mtu) override {
        if (state_.is_started && is_700_series()) {
            return -EBUSY;
        }
        state_.mtu = mtu;
        state_.takes_all_groups &= !nic_.is("vmxnet3");
        return 0;
    }

    int set_link(bool up) override {
        state_.link_is_up = up;
        if (up && nic_.is("i40e")) {  // it writes the speeds into the configuration
            state_.autonegotiates = !std::exchange(speeds_are_fixed_, true);
        }
        return 0;
    }

    int set_mac(MacAddress mac) override {
        state_.mac = nic_.refuses_macs ? state_.mac : mac;
        return nic_.refuses_macs ? -EIO : 0;
    }

    int set_extra_mac(MacAddress mac, bool wanted) override {
        if (!wanted) {
            state_.extra_macs.erase(mac.bits());
        } else if (is_vf() && state_.extra_macs.size() == 2) {
            return -ENOSPC;
        } else {
            state_.extra_macs.insert(mac.bits());
        }
        return 0;
    }

    int set_groups(std::span<const MacAddress> groups) override {
        if (!is_vf() || (nic_.is("iavf") && groups.size() > 16)) {
            return is_vf() ? -EINVAL : -ENOTSUP;
        }
        groups = groups.first(std::min<std::size_t>(groups.size(), nic_.is("_vf") ? 30 : 128));
        state_.groups.assign(groups.begin(), groups.end());
        return 0;
    }

    int take_vlan(std::uint16_t id) override {
        state_.vlans.insert(id);
        return 0;
    }

    // The PF of an untrusted VF agrees to these, and does nothing.
    int take_all_multicast() override {
        state_.takes_all_groups = !is_vf();
        return 0;
    }
    int take_everything() override { return take_all_multicast(); }

    MacAddress mac() override { return state_.mac; }

    int read_link(rte_eth_link& link) override {
        link.link_status = state_.link_is_up ? RTE_ETH_LINK_UP : RTE_ETH_LINK_DOWN;
        return 0;
    }

    int read_clock(std::uint64_t& ticks) override {
        ticks = nic_.clock ? nic_.clock() : 0;
        return nic_.is("mlx5") ? 0 : -ENOTSUP;
    }

    int read_statistics(rte_eth_stats& statistics) override {
        const bool was_deaf = nic_.is_deaf;
        for (int waited = 0; nic_.is_deaf && waited < 2000; ++waited) {
            std::this_thread::sleep_for(1ms);
        }
        statistics.imissed = was_deaf ? 0 : nic_.missed;
        return was_deaf ? -EIO : 0;
    }

    std::map<std::string, std::uint64_t> extended_statistics() override {
        return {{"rx_missed_errors", nic_.missed}, {"rx_good_packets", 7}};
    }

    Event poll() override {
        const Event event = std::exchange(nic_.event, Event::none);
        return nic_.has_hung ? Event::reset : (tells_of_removal_ ? event : Event::none);
    }

    std::size_t receive(std::uint16_t /*queue*/, std::span<rte_mbuf*> mbufs) override {
        if (nic_.incoming.empty()) {
            return 0;
        }
        mbufs[0] = nic_.incoming.front();
        nic_.incoming.pop_front();
        return 1;
    }

    std::size_t transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) override {
        MockNic::Ring& ring = nic_.rings.at(queue);
        if (nic_.is("vmxnet3")) {
            free_until(ring, ring.completed);
        }
        std::size_t taken = 0;
        for (rte_mbuf* mbuf : mbufs) {
            const auto fits = [&] { return ring.frames.size() + mbuf->nb_segs < ring.descriptors; };
            if (!fits()) {
                free_until(ring, nic_.is("virtio") ? ring.completed
                                                   : std::min(reported(ring), ring.freed + 32));
            }
            if (!fits()) {
                break;
            }
            ring.frames.insert(ring.frames.end(), mbuf->nb_segs - 1,
                               {nullptr, 0});  // a descriptor each
            ring.frames.push_back({mbuf, mbuf->pkt_len, sched::never, inlines(*mbuf)});
            ++taken;
        }
        return taken;
    }

    int descriptor_status(std::uint16_t queue, std::uint16_t offset) override {
        const MockNic::Ring& ring = nic_.rings.at(queue);
        const auto status = [](bool done) {
            return done ? RTE_ETH_TX_DESC_DONE : RTE_ETH_TX_DESC_FULL;
        };
        if (nic_.is("mlx5")) {
            const auto first = ring.frames.begin() + std::max<long>(reported(ring) - ring.freed, 0);
            return status(offset >= std::ranges::count(first, ring.frames.end(), false,
                                                       &MockNic::Frame::is_inlined));
        }
        if (!is_700_series() && !nic_.is("ixgbe") && !nic_.is("e1000")) {
            return -ENOTSUP;
        }
        if (ring.given() + offset < ring.descriptors) {
            return status(true);  // never used
        }
        // With a threshold it looks beside the descriptors that are written back. Freed ones are
        // wiped.
        const std::size_t packet = ring.given() + offset - ring.descriptors;
        return status(ring.conf.tx_rs_thresh <= 1 && packet >= ring.freed &&
                      packet < reported(ring));
    }

    void free_sent(std::uint16_t queue) override {
        MockNic::Ring& ring = nic_.rings.at(queue);
        free_until(ring, nic_.is("ena") ? ring.completed : 0);
    }

private:
    bool is_vf() const { return nic_.is("vf") || nic_.is("mlx5"); }
    bool is_700_series() const { return nic_.is("i40e") || nic_.is("ice") || nic_.is("iavf"); }
    std::uint16_t least_ring() const { return nic_.is("vmxnet3") ? 512 : 64; }

    /// As mlx5's txq_set_params has it. Such a packet takes no place among those that it counts.
    bool inlines(const rte_mbuf& mbuf) const {
        const std::string_view key = "txqs_min_inline=";
        const std::size_t at = nic_.arguments.find(key);
        const std::size_t least_queues =
            at == std::string::npos ? 8 : std::stoul(nic_.arguments.substr(at + key.size()));
        return nic_.is("mlx5") && nic_.rings.size() >= least_queues && mbuf.pkt_len <= 268;
    }

    std::size_t reported(const MockNic::Ring& ring) const {
        const std::size_t lump = nic_.is("mlx5") ? 32
                                 : is_700_series()
                                     ? 4
                                     : std::max<std::size_t>(ring.conf.tx_thresh.wthresh, 1);
        return ring.completed - ring.completed % lump;
    }

    static void free_until(MockNic::Ring& ring, std::size_t count) {
        for (; ring.freed < count; ++ring.freed) {
            rte_pktmbuf_free(ring.frames.front().mbuf);
            ring.frames.pop_front();
        }
    }

    void forget() {
        state_ = {};
        nic_.missed = 0;
        nic_.has_hung = false;
    }

    MockNic& nic_;
    MockNic::State& state_;
    std::uint32_t flags_ = RTE_ETH_DEV_INTR_RMV;
    bool speeds_are_fixed_ = false;
    bool tells_of_removal_ = false;
};

}  // namespace

std::unique_ptr<Driver> MockNic::open() {
    if (!present) {
        throw Failure("there is no such device");
    }
    ++times_opened;
    return std::make_unique<MockDriver>(*this);
}

bool MockNic::takes(MacAddress destination) const {
    return destination.is_group()
               ? state.takes_all_groups || std::ranges::count(state.groups, destination) != 0
               : destination == state.mac || state.extra_macs.contains(destination.bits());
}

void MockNic::run_until(sched::Ticks now) {
    for (std::size_t idle = 0; bits_per_second != 0 && free_at_ < now && idle < rings.size();) {
        Ring& ring = rings[turn_++ % rings.size()];
        idle = ring.started == ring.given() ? idle + 1 : 0;
        if (idle == 0) {
            Frame& frame = ring.frames[ring.started++ - ring.freed];
            if (on_wire) {
                on_wire(frame, free_at_);
            }
            const double seconds = static_cast<double>(frame.size + 24) * 8 / bits_per_second;
            frame.sent_at = free_at_ += std::llround(seconds * router_tick_rate.per_second);
        }
    }
    free_at_ = std::max(free_at_, now);
    for (Ring& ring : rings) {
        while (ring.completed < ring.started &&
               ring.frames[ring.completed - ring.freed].sent_at + latency <= now) {
            ++ring.completed;
        }
    }
}

}  // namespace hoplax::test
