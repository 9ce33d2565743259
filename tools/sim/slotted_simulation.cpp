#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/scheduler.hpp"
#include "tools/sim/batch_means.hpp"
#include "tools/sim/pool.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/sim/wait_account.hpp"
#include "tools/source/random.hpp"

namespace hoplax {
namespace {

/// In each slot, every node takes the packets from other nodes, then new ones, and then sends one.
class SlottedSimulation {
public:
    explicit SlottedSimulation(const SymmetricScenario& scenario)
        : scenario_(scenario),
          random_(scenario.seed),
          waits_(scenario.nodes, WaitAccount(scenario.queue.policy)),
          arriving_(scenario.nodes),
          record_(recorder_.flow("all")) {
        sched::Settings settings = scenario.queue;
        settings.rate =
            Rate{8 * packet_length *
                 static_cast<std::uint64_t>(std::chrono::seconds(1) / SymmetricScenario::slot)};
        settings.overhead = 0;
        settings.min_frame = 0;
        settings.hop_time = SymmetricScenario::slot;
        for (std::size_t node = 0; node < scenario.nodes; ++node) {
            nodes_.emplace_back(settings, sched::TickRate());
            shuffled_.push_back(static_cast<std::uint16_t>(node));
        }
    }

    void run(const SimProgress& progress) {
        // The traffic goes on until the last packet that counts is through. An overloaded LIFO
        // would hold some for ever, so there is an end to that too.
        std::int64_t slots_left = 100'000 + 100 * scenario_.deadline;
        std::vector<SlottedPacket*> in_flight;
        for (; (sent_ < scenario_.packets || (under_way_ != 0 && slots_left-- > 0)); now_ += slot) {
            for (std::size_t node = 0; node < nodes_.size(); ++node) {
                for (std::uint64_t count = new_packets(); count > 0; --count) {
                    start(node);
                }
                take_in(node);
                send(node, in_flight);
            }
            for (SlottedPacket* simulated : in_flight) {
                simulated->hop++ == simulated->path_length ? finish(*simulated)
                                                           : arrive(*simulated);
            }
            in_flight.clear();
            if (now_ / slot % 4096 == 0 && progress) {
                progress(static_cast<double>(sent_) / static_cast<double>(scenario_.packets));
            }
        }
    }

    RunSummary summary(const std::string& name) {
        record_.stated_sent = sent_;
        RunSummary result = summarise_experiment(name, std::move(recorder_));
        means_.annotate(result.total);
        means_.annotate(result.flows.front());
        if (under_way_ != 0) {
            result.notes.push_back(fmt::format(
                "{} packets were still waiting long after their deadline, and count as lost",
                under_way_));
        }
        return result;
    }

private:
    static constexpr sched::Ticks slot = SymmetricScenario::slot.count();
    static constexpr std::uint16_t packet_length = 125;
    static constexpr sched::Ticks warm_up = 2000 * slot;
    static constexpr std::uint64_t not_counted = ~std::uint64_t{0};

    struct SlottedPacket : sched::Journey {
        sched::Ticks born;
        std::uint64_t number;
        std::size_t batch;
        std::array<std::uint16_t, SymmetricScenario::max_hops> path;
    };

    static SlottedPacket& simulated_of(Packet& packet) {
        return static_cast<SlottedPacket&>(packet);
    }

    std::uint64_t new_packets() {
        if (scenario_.arrivals == SymmetricScenario::Arrivals::geometric) {
            return random_.below(scenario_.hops) == 0 ? random_.geometric(scenario_.load) : 0;
        }
        // One Poisson process, cut into a piece for each node and slot.
        std::uint64_t count = 0;
        for (until_next_ -= scenario_.load / static_cast<double>(scenario_.hops); until_next_ < 0;
             ++count) {
            until_next_ += random_.exponential();
        }
        return count;
    }

    void start(std::size_t node) {
        SlottedPacket& simulated = packets_.take();
        static_cast<sched::Journey&>(simulated) = {};
        simulated.allowance = scenario_.deadline * slot;
        simulated.path_length = static_cast<std::uint16_t>(scenario_.hops);
        simulated.length = packet_length;
        simulated.born = now_;
        simulated.number = now_ >= warm_up && sent_ < scenario_.packets ? sent_++ : not_counted;
        if (simulated.number != not_counted) {
            simulated.batch = simulated.number * BatchMeans::batches / scenario_.packets;
            means_.add_sent(simulated.batch);
            ++under_way_;
        }
        simulated.path[0] = static_cast<std::uint16_t>(node);
        for (std::size_t hop = 1, drawn = 0; hop < scenario_.hops; ++drawn) {
            std::swap(shuffled_[drawn], shuffled_[drawn + random_.below(shuffled_.size() - drawn)]);
            if (shuffled_[drawn] != node) {
                simulated.path[hop++] = shuffled_[drawn];
            }
        }
        arrive(simulated);
    }

    void arrive(SlottedPacket& simulated) {
        arriving_[simulated.path[simulated.hop - 1]].push_back(&simulated);
        simulated.flow = simulated.path[0];
        simulated.is_entering = simulated.hop == 1;
        simulated.set_deadline(deadline_of(simulated) - scenario_.margin * slot,
                               Hops(simulated.path_length - simulated.hop + 1), 0);
    }

    static sched::Ticks deadline_of(const SlottedPacket& simulated) {
        return simulated.born + simulated.allowance + simulated.path_length * slot;
    }

    void take_in(std::size_t node) {
        for (Packet* packet : arriving_[node]) {
            nodes_[node].rules().demote_if_stale(*packet, now_);
        }
        for (std::span<Packet*> left = arriving_[node]; !left.empty();) {
            const std::size_t count = std::min(left.size(), burst_size);
            nodes_[node].enqueue(left.first(count), now_, outcome_);
            bury_drops();
            left = left.subspan(count);
        }
        arriving_[node].clear();
    }

    void send(std::size_t node, std::vector<SlottedPacket*>& in_flight) {
        while (nodes_[node].next_release() <= now_) {
            nodes_[node].dequeue(now_, outcome_);
            bury_drops();
            for (Packet* packet : outcome_.sent) {
                in_flight.push_back(&simulated_of(*packet));
                waits_[node].note_sent(*in_flight.back(), now_);
            }
        }
    }

    void finish(SlottedPacket& simulated) {
        if (simulated.number != not_counted) {
            const auto time = [](sched::Ticks ticks) { return WallTime(Duration(ticks)); };
            record_.add({simulated.number, time(simulated.born), time(now_ + slot),
                         time(deadline_of(simulated))});
            record_.waits.push_back(simulated.waited);
            means_.add_arrival(simulated.batch, simulated.waited <= simulated.allowance,
                               simulated.waited);
        }
        retire(simulated);
    }

    void bury_drops() {
        for (Packet* packet : outcome_.dropped.packets()) {
            retire(simulated_of(*packet));
        }
    }

    void retire(SlottedPacket& simulated) {
        under_way_ -= simulated.number != not_counted ? 1 : 0;
        packets_.give_back(simulated);
    }

    const SymmetricScenario& scenario_;
    Random random_;
    double until_next_ = 0;
    std::deque<sched::Scheduler> nodes_;
    std::vector<WaitAccount> waits_;
    std::vector<std::vector<Packet*>> arriving_;
    std::vector<std::uint16_t> shuffled_;
    Pool<SlottedPacket> packets_;
    sched::Outcome outcome_;
    Recorder recorder_;
    FlowRecord& record_;
    BatchMeans means_;
    sched::Ticks now_ = 0;
    std::uint64_t sent_ = 0;
    std::uint64_t under_way_ = 0;
};

}  // namespace

RunSummary simulate(const std::string& name, const SymmetricScenario& scenario,
                    const SimProgress& progress) {
    SlottedSimulation simulation(scenario);
    simulation.run(progress);
    return simulation.summary(name);
}

}  // namespace hoplax
