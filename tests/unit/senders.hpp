#pragma once

#include <algorithm>
#include <utility>

#include "tests/unit/link.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {

/// Senders that take no notice of loss, in front of a link with a router's settings.
class Senders {
public:
    struct Flow {
        std::uint16_t host;
        std::uint16_t length;
        /// On the wire, in Mbit/s.
        double rate;
        /// Best effort, if there is none.
        std::optional<std::chrono::nanoseconds> deadline;
        /// So many at a time.
        int burst = 1;
        std::uint8_t flags = 0;
        std::uint8_t tos = 0;
        CircuitId circuit = 0;
        std::chrono::nanoseconds start{0};
        /// Each packet is a flow of its own.
        bool varies_ports = false;
    };

    struct Result {
        std::size_t offered = 0;
        std::size_t sent = 0;
        /// By the end of their transmission.
        std::size_t on_time = 0;
        std::size_t marked = 0;
        std::map<DropReason, std::size_t> drops;
        double longest_wait_ms = 0;
        /// In Mbit/s.
        double rate = 0;
    };

    static sched::Settings link_of(double megabits) {
        sched::Settings settings = sched::router_defaults();
        settings.rate = Rate{static_cast<std::uint64_t>(megabits * 1e6)};
        return settings;
    }

    explicit Senders(const sched::Settings& settings) : link(settings), framing_(settings) {}

    /// The gaps vary by a tenth, so that no flow keeps in step with the link.
    std::vector<Result> run(const std::vector<Flow>& flows, std::chrono::nanoseconds time) {
        results_.assign(flows.size(), {});
        time_ = std::chrono::duration<double>(time).count();
        std::vector<sched::Ticks> due;
        for (const Flow& flow : flows) {
            due.push_back(link.now + flow.start.count());
        }
        for (const sched::Ticks end = link.now + time.count(); link.now < end;) {
            const auto next = std::ranges::min_element(due);
            run_until(std::min(*next, end));
            const auto number = static_cast<std::size_t>(next - due.begin());
            const Flow& flow = flows[number];
            for (int i = 0; i < flow.burst && link.now < end; ++i) {
                offer(flow, number);
            }
            *next += std::llround(flow.burst * framing_.wire_size(flow.length) * 8e3 / flow.rate *
                                  (0.95 + random_.uniform() / 10));
        }
        return results_;
    }

    SimulatedLink link;

private:
    void offer(const Flow& flow, std::size_t number) {
        Packet packet = SimulatedLink::packet_of(sched::TrafficClass::best_effort, flow.length);
        if (flow.deadline) {
            packet.set_deadline(link.now + flow.deadline->count(), Hops(1), flow.flags);
        }
        packet.flow = flow.host << 16 | (flow.varies_ports ? 1000 + random_.below(60'000) : number);
        packet.rule = static_cast<std::uint16_t>(number);
        packet.tos = flow.tos;
        packet.circuit = flow.circuit;
        ++results_[number].offered;
        link.add(packet);
    }

    void run_until(sched::Ticks end) {
        while (link.now < end) {
            // To the next release, and a tick beyond, so that it is taken.
            const sched::Ticks release =
                std::clamp(link.scheduler.next_release(), link.now, end - 1);
            link.run_for(std::chrono::nanoseconds(release + 1 - link.now));
            book();
        }
    }

    void book() {
        for (const Packet& packet : std::exchange(link.sent, {})) {
            Result& result = results_[packet.rule];
            ++result.sent;
            result.on_time += link.scheduler.link_free_at(packet.circuit) <= packet.deadline;
            result.marked += packet.actions.has(Action::mark_congestion);
            result.longest_wait_ms = std::max(result.longest_wait_ms,
                                              static_cast<double>(link.now - packet.arrival) / 1e6);
            result.rate += framing_.wire_size(packet.length) * 8e-6 / time_;
        }
        for (const auto& [reason, packets] : std::exchange(link.dropped, {})) {
            for (const Packet& packet : packets) {
                ++results_[packet.rule].drops[reason];
            }
        }
    }

    sched::Framing framing_;
    Random random_{1};
    std::vector<Result> results_;
    double time_ = 1;
};

}  // namespace hoplax::test
