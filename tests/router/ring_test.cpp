#include "tests/router/mock_nic.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

constexpr sched::Ticks ticks_in(Duration time) {
    return router_tick_rate.ticks(time);
}

/// A real port and its queue on a mock NIC, flooded with best effort on a simulated clock. Now and
/// then an urgent packet comes.
class FloodedLink {
public:
    struct Plan {
        std::string driver = "net_ixgbe";
        double link = 1e9;
        /// Zero for none.
        double shaper = 2e9;
        std::size_t ip_size = 1500;
        std::size_t workers = 1;
        bool measure_ring = true;
        /// Between a worker's rounds.
        Duration round = 2us;
        std::string device = "ff:1f.7";
    };

    struct Result {
        Duration longest_wait{};
        double fullness = 0;
    };

    FloodedLink(const Plan& plan, BufferPool& pool, ForwardingTables& tables)
        : nic(plan.driver),
          plan_(plan),
          tables_(tables),
          port_(2, port_plan(plan), pool, plan.workers, [this](auto&) { return nic.open(); }),
          egress_(port_, plan.workers, doorbell_, tables_),
          bulk_(UdpPacket{.payload = Bytes(plan.ip_size - 28)}.frame()) {
        port_.up = true;
        nic.arguments = port_.plan.device.arguments;
        nic.bits_per_second = plan.link;
        nic.on_wire = [this](const MockNic::Frame& frame, sched::Ticks at) {
            bits_ += 8 * static_cast<double>(frame.size + 24);
            if (frame.size != bulk_.size()) {
                longest_wait_ = std::max(longest_wait_, at - urgent_.front());
                urgent_.pop_front();
            }
        };
    }

    Duration frame_time() const {
        return Duration(std::llround(static_cast<double>(plan_.ip_size + 38) * 8e9 / plan_.link));
    }

    Result run_for(Duration time) {
        bits_ = 0;
        longest_wait_ = 0;
        for (const sched::Ticks end = now_ + ticks_in(time); now_ < end;
             now_ += ticks_in(plan_.round)) {
            nic.run_until(now_);
            const double offered = std::max(plan_.shaper, plan_.link) * 1.05;
            owed_ +=
                in_seconds(plan_.round) * offered / 8 / static_cast<double>(plan_.ip_size + 38);
            for (; owed_ >= 4; owed_ -= 4) {
                offer(bulk_, 4);
            }
            if (now_ >= next_urgent_) {
                const Option option{.deadline =
                                        Instant{now_, 0}.short_ntp() + ShortNtp::Duration(6000)};
                urgent_.push_back(now_);
                offer(UdpPacket{.options = bytes_of(option)}.frame(), 1);
                next_urgent_ = now_ + ticks_in(std::max<Duration>(frame_time() * 173 / 10, 330us));
            }
            egress_.shard(0)->serve({now_, 0});
        }
        const sched::Ticks still_waits = urgent_.empty() ? 0 : now_ - urgent_.front();
        return {router_tick_rate.time(std::max(longest_wait_, still_waits)),
                bits_ / plan_.link / in_seconds(time)};
    }

    /// Long enough for a ring with no limit to fill.
    Result settle_and_run() {
        const Duration time = std::max<Duration>(1500 * frame_time(), 10ms);
        run_for(time);
        return run_for(time);
    }

    PortStatus status() const {
        PortStatus status;
        egress_.report(status);
        return status;
    }

    MockNic nic;

private:
    static PortPlan port_plan(const Plan& plan) {
        PortPlan port{"mock", DeviceName::parse(plan.device)};
        port.measure_ring = plan.measure_ring;
        Layout::add_driver_arguments(port, plan.driver == "mlx5_pci" ? "mlx5_core" : "vfio-pci");
        port.queue = sched::router_defaults();
        port.queue.limit = 200;
        port.queue.lead = 20us;
        if (plan.shaper != 0) {
            port.queue.rate = Rate{static_cast<std::uint64_t>(plan.shaper)};
        }
        return port;
    }

    void offer(const Bytes& frame, std::size_t count) {
        burst_.mbufs.clear();
        while (burst_.mbufs.size() < count) {
            burst_.mbufs.push_back(port_.pool.copy_of(frame));
        }
        burst_.begin(in_, 0, {now_, 0});
        step::parse(burst_, tables_);
        egress_.queue(++turn_ % plan_.workers, burst_, burst_.forwarding,
                      tables_.interfaces[interface_of(2)]);
    }

    Interface in_{.counters = std::vector<Counters>(1)};
    Burst burst_;
    Plan plan_;
    ForwardingTables& tables_;
    Doorbell doorbell_{Idle::spin};
    Port port_;
    Egress egress_;
    Bytes bulk_;
    sched::Ticks now_ = 0;
    sched::Ticks next_urgent_ = 0;
    sched::Ticks longest_wait_ = 0;
    std::deque<sched::Ticks> urgent_;
    std::size_t turn_ = 0;
    double owed_ = 0;
    double bits_ = 0;
};

struct TheTransmitRing : Rig {
    static std::unique_ptr<FloodedLink> flooded(const FloodedLink::Plan& plan) {
        return std::make_unique<FloodedLink>(plan, plane().port(1).pool, plane().tables());
    }

    static void expect_prompt_and_full(FloodedLink& link) {
        const auto [wait, fullness] = link.settle_and_run();
        EXPECT_LE(wait / 1us, std::max<Duration>(200us, 3 * link.frame_time()) / 1us);
        EXPECT_GE(fullness, 0.98);
    }
};

TEST_F(TheTransmitRing, HoldsNoQueueOnALinkThatIsSlowerThanTheShaper) {
    for (const double link : {1e7, 1e8, 2e8, 5e8, 1e9, 1e10}) {
        for (const double share : {0.5, 0.99, 0.0}) {
            SCOPED_TRACE(fmt::format("{} bit/s, {} of the shaper's rate", link, share));
            expect_prompt_and_full(*flooded({.link = link,
                                             .shaper = share == 0 ? 0 : link / share,
                                             .round = link < 1e8 ? 50us : 2us}));
        }
    }
    expect_prompt_and_full(*flooded({.ip_size = 46}));
}

TEST_F(TheTransmitRing, IsMeasuredInEachDriversOwnWay) {
    for (const auto& [driver, link] :
         std::vector<std::pair<std::string, double>>{{"net_e1000_em", 1e8},
                                                     {"net_e1000_igb", 1e8},
                                                     {"net_ixgbe_vf", 1e8},
                                                     {"net_ena", 1e8},
                                                     {"net_vmxnet3", 1e8},
                                                     {"net_virtio", 1e8},
                                                     {"net_virtio", 1e10},
                                                     {"net_ena", 1e10},
                                                     {"net_i40e", 1e9},
                                                     {"net_ice", 1e9},
                                                     {"net_iavf", 1e9},
                                                     {"mlx5_pci", 1e10}}) {
        for (const double share : {0.5, 0.99}) {
            SCOPED_TRACE(fmt::format("{} at {} bit/s, {} of the rate", driver, link, share));
            expect_prompt_and_full(*flooded({driver, link, link / share}));
        }
    }
}

TEST_F(TheTransmitRing, HoldsAFewLumpsOnASlowLinkWhoseDriverReportsInLumps) {
    for (const auto& [driver, link, frames] : std::vector<std::tuple<std::string, double, int>>{
             {"net_i40e", 1e7, 6}, {"net_i40e", 1e8, 14}, {"mlx5_pci", 1e9, 115}}) {
        const auto flooded_link =
            flooded({driver, link, 2 * link, 1500, 1, true, link < 1e8 ? 50us : 2us});
        const auto [wait, fullness] = flooded_link->settle_and_run();
        EXPECT_LE(wait / flooded_link->frame_time(), frames) << driver;
        EXPECT_GE(fullness, 0.98) << driver;
    }
}

TEST_F(TheTransmitRing, IsBoundedForEachWorker) {
    expect_prompt_and_full(*flooded({.workers = 3}));
}

TEST_F(TheTransmitRing, CountsShortPacketsOnMlx5WithEightQueues) {
    FloodedLink::Plan plan{.driver = "mlx5_pci", .ip_size = 200, .workers = 8};
    const auto link = flooded(plan);
    const auto [wait, fullness] = link->settle_and_run();
    EXPECT_LT(wait / link->frame_time(), 8 * 80) << "two lumps or so in each queue";
    EXPECT_GE(fullness, 0.98);
    EXPECT_NE(link->status().ring_delays.total(), 0);

    for (const char* inlining : {",txqs_min_inline=8", ",txq_inline_min=128"}) {
        plan.device = std::string("ff:1f.7") + inlining;
        EXPECT_EQ(flooded(plan)->nic.rings[0].descriptors, 128) << "the short one, not measured";
    }
}

TEST_F(TheTransmitRing, IsShortWhereItIsNotMeasured) {
    for (const FloodedLink::Plan& plan :
         {FloodedLink::Plan{.driver = "net_other"}, {.measure_ring = false}}) {
        const auto link = flooded(plan);
        const auto [wait, fullness] = link->settle_and_run();
        EXPECT_GT(wait, 64 * link->frame_time());
        EXPECT_LT(wait, (128 + 2 * burst_size) * link->frame_time());
        EXPECT_EQ(link->nic.rings[0].conf.tx_rs_thresh, 32) << "for the driver's vector code";
        EXPECT_EQ(link->status().ring_delays.total(), 0);
    }
}

TEST_F(TheTransmitRing, TellsItsDelay) {
    const auto link = flooded({.link = 1e8});
    link->settle_and_run();
    const Duration told = router_tick_rate.time(link->status().ring_delays.percentile(0.5));
    EXPECT_NEAR(told / 1us, link->frame_time() / 1us, 25) << "a frame waits for the one before";
}

TEST_F(TheTransmitRing, KeepsTheLinkFullForALateDeviceOrASleepyWorker) {
    for (const std::string driver : {"net_ixgbe", "net_ena"}) {
        for (const auto& [latency, round] : {std::pair(300us, 2us), {0us, 300us}}) {
            SCOPED_TRACE(fmt::format("{}, {} us late", driver, latency.count()));
            const auto link = flooded({.driver = driver, .round = round});
            link->nic.latency = ticks_in(latency);
            const auto [wait, fullness] = link->settle_and_run();
            EXPECT_GE(fullness, 0.97);
            EXPECT_LT(wait / 1us, 1000);
        }
    }
}

TEST_F(TheTransmitRing, TakesNothingDuringAPause) {
    const auto link = flooded({});
    link->settle_and_run();
    const MockNic::Ring& ring = link->nic.rings[0];
    link->nic.bits_per_second = 0;
    link->run_for(30ms);
    EXPECT_LE((ring.given() - ring.started) * link->frame_time(), 200us);
    link->nic.bits_per_second = 1e9;
    EXPECT_GE(link->run_for(10ms).fullness, 0.98);
    expect_prompt_and_full(*link);
    EXPECT_EQ(link->status().counts[Stat::ring_stalls], 0);
}

TEST_F(TheTransmitRing, IsLetFillRatherThanStandStillForEver) {
    const auto link = flooded({.link = 1e8, .shaper = 2e8, .round = 50us});
    link->settle_and_run();
    link->nic.bits_per_second = 0;
    link->run_for(400ms);
    EXPECT_GT(link->nic.rings[0].given() - link->nic.rings[0].started, 400);
    EXPECT_EQ(link->status().counts[Stat::ring_stalls], 1);
    link->nic.bits_per_second = 1e8;
    expect_prompt_and_full(*link);
}

}  // namespace
}  // namespace hoplax::test
