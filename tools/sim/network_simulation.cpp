#include <queue>
#include <utility>

#include "tools/sim/batch_means.hpp"
#include "tools/sim/call_admission.hpp"
#include "tools/sim/links.hpp"
#include "tools/sim/pool.hpp"
#include "tools/sim/simulated_packet.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/source/random.hpp"
#include "tools/traffic/pacer.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {
namespace {

using sched::Ticks;

/// A link stores and forwards: a packet reaches the next router once all of it has been sent, and
/// the link's delay has passed. Ticks are nanoseconds.
class NetworkSimulation {
public:
    explicit NetworkSimulation(const Scenario& scenario)
        : scenario_(scenario),
          call_admission_(scenario),
          coin_(scenario.seed, Scenario::max_flows),
          links_(scenario, cut) {
        for (const Scenario::Member& member : call_admission_.members()) {
            Stream& stream =
                streams_.emplace_back(Stream{*member.flow, call_admission_.source_of(member)});
            stream.number = static_cast<std::uint16_t>(streams_.size());
            for (const Scenario::Path& path : member.flow->paths) {
                add_receiver(stream, member.name, path);
            }
        }
    }

    void run(const SimProgress& progress) {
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
                reach(*simulated, *simulated->branch);
            }
            landed_.clear();
            while (birth == now_ && pacer.next() == Duration(now_)) {
                pacer.take(Duration(now_), 1, due);
                start(streams_[due[0].flow], due[0].packet.size);
            }
            serve_ready_ports();
            if (step % 65'536 == 0 && progress) {
                progress(
                    std::min(in_seconds(Duration(now_)) / in_seconds(scenario_.duration), 1.0));
            }
        }
    }

    RunSummary summary(const std::string& name) {
        for (const Stream& stream : streams_) {
            for (const End& end : stream.ends) {
                end.record.stated_sent = stream.sent;
            }
        }
        RunSummary result = summarise_experiment(name, std::move(recorder_));
        BatchMeans all;
        for (FlowSummary& flow : result.flows) {
            means_[flow.name].annotate(flow);
            all.add(means_[flow.name]);
        }
        all.annotate(result.total);
        result.calls = call_admission_.counts();
        for (const auto& [reason, packets] : drops_) {
            result.notes.push_back(
                fmt::format("{} packets were dropped as {}", packets, text_of(reason).name));
        }
        if (!scenario_.transfers.empty()) {
            result.notes.emplace_back(
                "the simulator has no TCP, so the links had less to carry than in the lab");
        }
        if (trimmed_ != 0) {
            result.notes.push_back(fmt::format("{} packets were trimmed", trimmed_));
        }
        return result;
    }

private:
    using End = netsim::End;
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
        const std::string suffix = scenario_.suffix_for(stream.flow, path);
        const std::string full_name = extended_name(name, suffix);
        branch->end = &stream.ends.emplace_back(
            End{recorder_.flow(full_name), means_[stream.flow.name + suffix]});
        branch->end->record.sends_budgets = stream.flow.marking.has_budget();
        branch->end->record.codec = stream.flow.codec;
    }

    void start(Stream& stream, std::uint32_t payload) {
        const Marking& marking = stream.flow.marking;
        SimulatedPacket& simulated = packets_.take();
        simulated = {
            {}, &stream, nullptr, now_, stream.started, stream.started, BatchMeans::batches};
        simulated.allowance = marking.deadline.count();
        simulated.hop = 0;
        ++stream.started;
        if (const Duration measured = Duration(now_) - scenario_.warmup; measured.count() >= 0) {
            simulated.number = stream.sent++;
            while (measured * std::int64_t{BatchMeans::batches} >=
                   (scenario_.duration - scenario_.warmup) * (batch_ + 1)) {
                ++batch_;
            }
            simulated.batch = static_cast<std::size_t>(batch_);
            for (const End& end : stream.ends) {
                end.means.add_sent(simulated.batch);
            }
        }
        simulated.length = static_cast<std::uint16_t>(stream.flow.ip_length(payload));
        simulated.is_entering = true;
        if (marking.with_option) {
            simulated.set_deadline({}, marking.hops, marking.flags_of(simulated.number));
            simulated.time = stream.root.next.front().link->port.timekeeper.stamp(marking, now_);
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
            end_at(*crossed.end, simulated, false);
        }
        ++simulated.hop;
        for (const Branch& next : crossed.next) {
            enqueue(&next == &crossed.next.back() ? simulated : packets_.take() = simulated, next);
        }
        if (crossed.next.empty()) {
            packets_.give_back(simulated);
        }
    }

    void lose_beyond(const Branch& branch, const SimulatedPacket& simulated) {
        if (branch.end != nullptr) {
            end_at(*branch.end, simulated, true);
        }
        for (const Branch& next : branch.next) {
            lose_beyond(next, simulated);
        }
    }

    /// A datagram ends with its last fragment, and has waited as long as that.
    void end_at(End& end, const SimulatedPacket& simulated, bool is_lost) {
        if (simulated.fragments > 1) {
            End::Partial& so_far = end.partial[simulated.serial];
            is_lost = so_far.is_lost |= is_lost;
            if (++so_far.fragments != simulated.fragments) {
                return;
            }
            end.partial.erase(simulated.serial);
        }
        if (!is_lost && simulated.batch != BatchMeans::batches) {
            const WallTime sent(Duration(simulated.born));
            end.record.add({simulated.number, sent, WallTime(Duration(now_)),
                            sent + simulated.stream->flow.marking.deadline, 0, std::nullopt,
                            simulated.time.budget});
            end.record.waits.push_back(simulated.waited);
            end.means.add_arrival(simulated.batch, now_ - simulated.born <= simulated.allowance,
                                  simulated.waited);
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

    void enqueue(SimulatedPacket& simulated, const Branch& branch) {
        SimulatedPort& port = branch.link->port;
        simulated.circuit = branch.link->circuit;
        simulated.branch = &branch;
        simulated.path_length = branch.longest;
        const Stream& stream = *simulated.stream;
        // A link demotes a packet only for itself.
        simulated.traffic_class = stream.flow.marking.with_option
                                      ? sched::TrafficClass::deadline
                                      : sched::TrafficClass::best_effort;
        simulated.flow = flow_key_of(simulated);
        simulated.tos = static_cast<std::uint8_t>(stream.flow.dscp << 2);
        simulated.deadline = port.timekeeper.deadline_of(simulated.time, now_);
        port.scheduler.rules(simulated.circuit).demote_if_stale(simulated, now_);
        Packet* packet = &simulated;
        port.scheduler.enqueue({&packet, 1}, now_, outcome_);
        trimmed_ += outcome_.trimmed;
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
    Ticks depart(SimulatedPacket& simulated) const {
        SimulatedLink& link = *simulated.branch->link;
        link.waits.note_sent(simulated, now_);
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
                bury(simulated_of(*packet), reason);
            }
        }
    }

    void bury(SimulatedPacket& simulated, DropReason reason) {
        if (simulated.batch != BatchMeans::batches) {
            ++drops_[reason];
        }
        if (simulated.fragments > 1) {
            lose_beyond(*simulated.branch, simulated);
        }
        packets_.give_back(simulated);
    }

    const Scenario& scenario_;
    CallAdmission call_admission_;
    Random coin_;
    Recorder recorder_;
    std::map<std::string, BatchMeans> means_;
    SimulatedLinks links_;
    std::deque<Stream> streams_;
    Pool<SimulatedPacket> packets_;
    std::priority_queue<Event> events_;
    std::vector<SimulatedPort*> ready_;
    std::vector<SimulatedPacket*> landed_;
    sched::Outcome outcome_;
    Ticks now_ = 0;
    std::uint64_t order_ = 0;
    std::int64_t batch_ = 0;
    std::map<DropReason, std::uint64_t> drops_;
    std::uint64_t trimmed_ = 0;
};

}  // namespace

RunSummary simulate(const std::string& name, const Scenario& scenario,
                    const SimProgress& progress) {
    NetworkSimulation simulation(scenario);
    simulation.run(progress);
    return simulation.summary(name);
}

}  // namespace hoplax
