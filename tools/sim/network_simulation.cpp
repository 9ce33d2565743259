#include <queue>
#include <utility>

#include "tools/sim/call_admission.hpp"
#include "tools/sim/pool.hpp"
#include "tools/sim/scoreboard.hpp"
#include "tools/traffic/pacer.hpp"

namespace hoplax {
namespace {

using netsim::Scoreboard;
using sched::Ticks;

/// A link stores and forwards: a packet reaches the next router once all of it has been sent, and
/// the link's delay has passed. Ticks are nanoseconds.
class NetworkSimulation {
public:
    NetworkSimulation(const Scenario& scenario, Scoreboard::Keeps keeps)
        : scenario_(scenario),
          call_admission_(scenario),
          coin_(scenario.seed, Scenario::max_flows),
          scores_(scenario, keeps),
          links_(scenario, cut) {
        for (const Scenario::Member& member : call_admission_.members()) {
            const auto number = static_cast<std::uint16_t>(streams_.size() + 1);
            Stream& stream = streams_.emplace_back(
                Stream{*member.flow, number, call_admission_.source_of(member),
                       netsim::Entrance(scenario, *member.flow, number)});
            for (const Scenario::Path& path : member.flow->paths) {
                add_receiver(stream, member.name, path);
            }
        }
    }

    /// It asks `goes_on` now and then, with the share that is done. Returns whether it finished.
    bool run(const std::function<bool(double)>& goes_on) {
        std::vector<Source*> sources;
        std::ranges::transform(streams_, std::back_inserter(sources),
                               [](Stream& stream) { return &stream.source; });
        Pacer pacer(sources, scenario_.duration);
        Batch<Pacer::Due> due;
        for (std::uint64_t step = 0; pacer.next() || !events_.empty(); ++step) {
            const Ticks birth = pacer.next().value_or(Duration::max()).count();
            now_ = std::min(birth, events_.empty() ? sched::never : events_.top().time);

            int events = 0;
            for (; !events_.empty() && events_.top().time == now_; events_.pop(), ++events) {
                note(events_.top());
            }
            // Links of one rate often come free just as a packet arrives. Which is first matters,
            // and on real links it is a toss-up.
            if (events > 1 && coin_.below(2) == 0) {
                serve_ready_ports();
            }
            for (SimulatedPacket* simulated : landed_) {
                simulated->branch != nullptr ? reach(*simulated, *simulated->branch)
                                             : enter(*simulated);
            }
            landed_.clear();
            while (birth == now_ && pacer.next() == Duration(now_)) {
                pacer.take(Duration(now_), 1, due);
                start(streams_[due[0].flow], due[0].packet.size);
            }
            serve_ready_ports();
            if (step % 16'384 == 0 &&
                !goes_on(
                    std::min(in_seconds(Duration(now_)) / in_seconds(scenario_.duration), 1.0))) {
                return false;
            }
        }
        return true;
    }

    const Scoreboard& scores() const { return scores_; }

    RunSummary summary(const std::string& name) {
        RunSummary run = scores_.summary(name, streams_);
        run.calls = call_admission_.counts();
        return run;
    }

private:
    using Branch = netsim::Branch;
    using Stream = netsim::Stream;
    using SimulatedPacket = netsim::SimulatedPacket;

    /// A port may be due to choose, or a packet has crossed a link, or both.
    struct Event {
        Ticks time;
        std::uint64_t order;
        SimulatedPort* port;
        SimulatedPacket* simulated;

        bool operator<(const Event& other) const {
            return time != other.time ? time > other.time : order > other.order;
        }
    };

    static SimulatedPacket& simulated_of(Packet& packet) {
        return static_cast<SimulatedPacket&>(packet);
    }

    static std::uint16_t cut(Packet& packet, int quarters) {
        packet.flags &= ~Option::trim_bits;
        const std::uint32_t headers = simulated_of(packet).stream->flow.headers();
        return static_cast<std::uint16_t>(
            headers + sched::trimmed_payload(packet.length - headers, quarters));
    }

    void add_receiver(Stream& stream, const std::string& name, const Scenario::Path& path) {
        Branch* branch = &stream.root;
        for (std::size_t hop = 0; hop + 1 < path.size(); ++hop) {
            SimulatedLink* link = &links_.at(scenario_.link_between(path[hop], path[hop + 1]));
            const auto known = std::ranges::find(branch->next, link, &Branch::link);
            branch =
                known != branch->next.end() ? &*known : &branch->next.emplace_back(Branch{link});
            branch->longest =
                std::max(branch->longest, static_cast<std::uint16_t>(path.size() - 1));
        }
        branch->end = &stream.ends.emplace_back(scores_.end_for(stream.flow, name, path));
    }

    void start(Stream& stream, std::uint32_t payload) {
        SimulatedPacket& simulated = packets_.take();
        simulated = {{}, &stream, nullptr, now_};
        simulated.length = static_cast<std::uint16_t>(stream.flow.ip_length(payload));
        scores_.note_birth(simulated);
        if (const Ticks arrival = stream.entrance.arrival_of(now_); arrival != now_) {
            events_.push({arrival, order_++, nullptr, &simulated});
        } else {
            enter(simulated);
        }
    }

    /// It has come to its first router.
    void enter(SimulatedPacket& simulated) {
        Stream& stream = *simulated.stream;
        const Marking& marking = stream.entrance.marking;
        simulated.allowance = marking.deadline.count();
        simulated.slack =
            simulated.born + simulated.allowance - stream.entrance.fixed_delay.count() - now_;
        simulated.hop = 0;
        simulated.is_entering = true;
        if (marking.with_option || stream.flow.since) {
            simulated.set_deadline({}, marking.hops, marking.flags_of(simulated.number));
            simulated.time = stream.root.next.front().link->port.timekeeper.stamp(
                marking, stream.entrance.origin_of(simulated.born, now_), now_);
        }
        simulated.length <= Scenario::mtu ? reach(simulated, stream.root) : fragment(simulated);
    }

    void fragment(SimulatedPacket& whole) {
        const auto lengths = whole.stream->flow.fragments_of(whole.length);
        for (const std::uint32_t length : lengths) {
            SimulatedPacket& part = packets_.take() = whole;
            part.fragments = lengths.size();
            part.length = static_cast<std::uint16_t>(length);
            part.flags &= ~Option::trim_bits;
            reach(part, whole.stream->root);
        }
        packets_.give_back(whole);
    }

    /// It has come to the far node of that branch.
    void reach(SimulatedPacket& simulated, const Branch& crossed) {
        if (crossed.end != nullptr) {
            scores_.note_arrival(*crossed.end, simulated, now_);
        }
        ++simulated.hop;
        for (const Branch& next : crossed.next) {
            enqueue(&next == &crossed.next.back() ? simulated : packets_.take() = simulated, next);
        }
        if (crossed.next.empty()) {
            packets_.give_back(simulated);
        }
    }

    void note(const Event& event) {
        if (event.port != nullptr && event.port->due == now_) {
            event.port->due = sched::never;
            event.port->is_busy = true;
            ready_.push_back(event.port);
        }
        if (event.simulated != nullptr) {
            landed_.push_back(event.simulated);
        }
    }

    void serve_ready_ports() {
        for (SimulatedPort* port : ready_) {
            serve(*port);
        }
        ready_.clear();
    }

    /// A host above a flow, as in a router. The host is the sender, but for best effort in a
    /// circuit it is the destination, and in the lab each of a scenario's flows has its own.
    std::uint32_t flow_key_of(const SimulatedPacket& simulated) const {
        const Scenario::Flow& flow = simulated.stream->flow;
        const std::size_t host = simulated.circuit != 0 && !simulated.has_deadline()
                                     ? &flow - scenario_.flows.data()
                                     : flow.source();
        return static_cast<std::uint32_t>(host) << 16 | simulated.stream->number;
    }

    /// Anew at each router, since a link demotes a packet only for itself.
    void classify(SimulatedPacket& simulated, const SimulatedPort& port) const {
        const Scenario::Flow& flow = simulated.stream->flow;
        simulated.tos = static_cast<std::uint8_t>(flow.dscp << 2);
        if (flow.marking.with_option || (flow.since && simulated.is_entering)) {
            simulated.traffic_class = sched::TrafficClass::deadline;
            simulated.deadline = port.timekeeper.deadline_of(simulated.time, now_);
        } else if (flow.wait_limit) {
            simulated.set_deadline(now_ + flow.wait_limit->count(), Hops(1),
                                   Option::discard_expired);
        } else {
            simulated.clear_deadline();
        }
    }

    void enqueue(SimulatedPacket& simulated, const Branch& branch) {
        SimulatedPort& port = branch.link->port;
        simulated.circuit = branch.link->circuit;
        simulated.branch = &branch;
        simulated.path_length = branch.longest;
        classify(simulated, port);
        simulated.flow = flow_key_of(simulated);
        port.scheduler.rules(simulated.circuit).demote_if_stale(simulated, now_);
        Packet* packet = &simulated;
        port.scheduler.enqueue({&packet, 1}, now_, outcome_);
        scores_.note_trimmed(outcome_.trimmed);
        bury_drops();
        if (!std::exchange(port.is_busy, true)) {
            ready_.push_back(&port);
        }
    }

    void serve(SimulatedPort& port) {
        port.is_busy = !port.scheduler.empty();
        if (!port.is_busy) {
            return;
        }
        port.scheduler.dequeue(now_, outcome_);
        bury_drops();
        if (outcome_.sent.empty() && port.scheduler.has_circuits()) {
            wait_for_circuits(port);
            return;
        }
        port.due = std::max(port.scheduler.link_free_at(), now_);
        SimulatedPacket* last = nullptr;
        for (Packet*& packet : outcome_.sent) {
            SimulatedPacket& simulated = simulated_of(*packet);
            const Ticks arrival = depart(simulated);
            if (arrival == port.due && &packet + 1 == outcome_.sent.end()) {
                last = &simulated;
            } else {
                events_.push({arrival, order_++, nullptr, &simulated});
            }
        }
        events_.push({port.due, order_++, &port, last});
    }

    void wait_for_circuits(SimulatedPort& port) {
        port.is_busy = false;
        const Ticks release = std::max(port.scheduler.next_release(), now_ + 1);
        if (!port.scheduler.empty() && std::exchange(port.due, release) != release) {
            events_.push({release, order_++, &port, nullptr});
        }
    }

    /// Returns when it reaches the next node.
    Ticks depart(SimulatedPacket& simulated) {
        SimulatedLink& link = *simulated.branch->link;
        link.waits.note_sent(simulated, now_);
        scores_.note_departure(simulated, now_);
        if (simulated.stream->flow.marking.with_option) {
            link.port.timekeeper.send_on(simulated.time, simulated, link.link_delay_of(simulated),
                                         now_);
        }
        simulated.is_entering = false;
        if (!simulated.has(Option::minimum_laxity)) {
            simulated.hops = static_cast<std::int8_t>(Hops(simulated.hops).lowered().count());
        }
        return link.arrival_of(simulated, now_, link.port.due);
    }

    void bury_drops() {
        for (const auto& [packets, reason] : outcome_.dropped.runs()) {
            for (Packet* packet : packets) {
                scores_.note_drop(simulated_of(*packet), reason);
                packets_.give_back(simulated_of(*packet));
            }
        }
    }

    const Scenario& scenario_;
    CallAdmission call_admission_;
    Random coin_;
    Scoreboard scores_;
    SimulatedLinks links_;
    std::deque<Stream> streams_;
    Pool<SimulatedPacket> packets_;
    std::priority_queue<Event> events_;
    std::vector<SimulatedPort*> ready_;
    std::vector<SimulatedPacket*> landed_;
    sched::Outcome outcome_;
    Ticks now_ = 0;
    std::uint64_t order_ = 0;
};

}  // namespace

RunSummary simulate(const std::string& name, const Scenario& scenario,
                    const SimProgress& progress) {
    NetworkSimulation simulation(scenario, Scoreboard::Keeps::delays);
    simulation.run([&](double done) {
        if (progress) {
            progress(done);
        }
        return true;
    });
    return simulation.summary(name);
}

std::optional<Misses> count_misses(const Scenario& scenario, double most) {
    NetworkSimulation simulation(scenario, Scoreboard::Keeps::misses);
    const Scoreboard& scores = simulation.scores();
    return simulation.run([&](double) { return static_cast<double>(scores.missed()) <= most; })
               ? std::optional(scores.misses())
               : std::nullopt;
}

}  // namespace hoplax
