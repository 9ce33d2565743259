#include <queue>
#include <utility>

#include "dataplane/sched/scheduler.hpp"
#include "tools/sim/batch_means.hpp"
#include "tools/sim/pool.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/sim/timekeeper.hpp"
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
          coin_(scenario.seed, Scenario::max_flows),
          links_(scenario.links.size()) {
        for (const Scenario::Member& member : scenario.members()) {
            const Scenario::Flow& flow = *member.flow;
            Stream& stream =
                streams_.emplace_back(Stream{flow, flow.traffic.start(member.instance),
                                             recorder_.flow(member.name), means_[flow.name]});
            stream.number = static_cast<std::uint16_t>(streams_.size());
            stream.record.sends_budgets = flow.marking.has_budget();
            for (std::size_t hop = 0; hop + 1 < flow.path.size(); ++hop) {
                const std::size_t index = scenario.link_between(flow.path[hop], flow.path[hop + 1]);
                std::optional<Link>& link = links_[index];
                stream.path.push_back(
                    link ? &*link
                         : &link.emplace(scenario.links[index], scenario.clocks[flow.path[hop]]));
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
                serve_ready_links();
            }
            for (Traveller* traveller : landed_) {
                if (traveller->hop++ != traveller->path_length) {
                    enqueue(*traveller);
                } else {
                    traveller->whole != nullptr ? end_fragment(*traveller, false)
                                                : finish(*traveller);
                }
            }
            landed_.clear();
            while (birth == now_ && pacer.next() == Duration(now_)) {
                pacer.take(Duration(now_), 1, due);
                start(streams_[due[0].flow], due[0].packet.size);
            }
            serve_ready_links();
            if (step % 65'536 == 0 && progress) {
                progress(
                    std::min(in_seconds(Duration(now_)) / in_seconds(scenario_.duration), 1.0));
            }
        }
    }

    RunSummary summary(const std::string& name) {
        for (const Stream& stream : streams_) {
            stream.record.stated_sent = stream.sent;
        }
        RunSummary result = summarise_experiment(name, std::move(recorder_));
        BatchMeans all;
        for (FlowSummary& flow : result.flows) {
            means_[flow.name].annotate(flow);
            all.add(means_[flow.name]);
        }
        all.annotate(result.total);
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
    struct Link {
        Link(const Scenario::Link& plan, ClockError clock)
            : scheduler(plan.queue, {}, cut),
              timekeeper{clock, plan.timing},
              delay(plan.delay.count()) {}

        sched::Scheduler scheduler;
        Timekeeper timekeeper;
        Ticks delay;
        /// It is sending, or is about to choose.
        bool is_busy = false;
    };

    struct Stream {
        const Scenario::Flow& flow;
        Source source;
        FlowRecord& record;
        BatchMeans& means;
        std::vector<Link*> path;
        std::uint16_t number = 0;
        std::uint64_t sent = 0;
        std::uint64_t started = 0;
    };

    struct Traveller : sched::Journey {
        Stream* stream;
        sched::Packet packet;
        Ticks born;
        std::uint64_t number;
        /// BatchMeans::batches during the warm-up.
        std::size_t batch;
        /// Of a fragment: its datagram, which does not travel, and counts these.
        Traveller* whole = nullptr;
        std::size_t fragments_left = 0;
        bool is_lost = false;
        CarriedTime time;
    };

    /// A link has finished sending, or a packet has crossed one, or both.
    struct Event {
        Ticks time;
        std::uint64_t order;
        Link* link;
        Traveller* traveller;

        bool operator<(const Event& other) const {
            return time != other.time ? time > other.time : order > other.order;
        }
    };

    static Traveller& traveller_of(const sched::Packet& packet) {
        return static_cast<Traveller&>(sched::Journey::of(packet));
    }

    static std::uint16_t cut(const sched::Packet& packet, int quarters) {
        const std::uint32_t headers = traveller_of(packet).stream->flow.headers();
        return static_cast<std::uint16_t>(
            headers + sched::trimmed_payload(packet.length - headers, quarters));
    }

    void start(Stream& stream, std::uint32_t payload) {
        const Marking& marking = stream.flow.marking;
        Traveller& traveller = travellers_.take();
        traveller = {{.allowance = marking.deadline.count(),
                      .path_length = static_cast<std::uint16_t>(stream.path.size())},
                     &stream,
                     {},
                     now_,
                     stream.started++,
                     BatchMeans::batches};
        if (const Duration measured = Duration(now_) - scenario_.warmup; measured.count() >= 0) {
            traveller.number = stream.sent++;
            while (measured * std::int64_t{BatchMeans::batches} >=
                   (scenario_.duration - scenario_.warmup) * (batch_ + 1)) {
                ++batch_;
            }
            traveller.batch = static_cast<std::size_t>(batch_);
            stream.means.add_sent(traveller.batch);
        }
        sched::Packet& packet = traveller.packet;
        packet.handle = static_cast<sched::Journey*>(&traveller);
        packet.length = static_cast<std::uint16_t>(stream.flow.ip_length(payload));
        packet.is_entering = true;
        packet.traffic_class = sched::TrafficClass::best_effort;
        if (marking.with_option) {
            packet.take_option(marking.flags_of(traveller.number), marking.hops, {});
            traveller.time = stream.path.front()->timekeeper.stamp(marking, now_);
        }
        packet.length <= Scenario::mtu ? enqueue(traveller) : fragment(traveller);
    }

    void fragment(Traveller& whole) {
        const auto lengths = whole.stream->flow.fragments_of(whole.packet.length);
        whole.fragments_left = lengths.size();
        const Traveller model = whole;
        for (const std::uint32_t length : lengths) {
            Traveller& part = travellers_.take() = model;
            part.whole = &whole;
            part.packet.handle = static_cast<sched::Journey*>(&part);
            part.packet.length = static_cast<std::uint16_t>(length);
            part.packet.trim_quarters = 0;
            enqueue(part);
        }
    }

    /// A datagram ends with its last fragment, and has waited as long as that.
    void end_fragment(Traveller& part, bool is_lost) {
        Traveller& whole = *part.whole;
        whole.waited = part.waited;
        whole.time = part.time;
        whole.is_lost |= is_lost;
        travellers_.give_back(part);
        if (--whole.fragments_left == 0) {
            whole.is_lost ? travellers_.give_back(whole) : finish(whole);
        }
    }

    void note(const Event& event) {
        if (event.link != nullptr) {
            ready_.push_back(event.link);
        }
        if (event.traveller != nullptr) {
            landed_.push_back(event.traveller);
        }
    }

    void serve_ready_links() {
        for (Link* link : ready_) {
            serve(*link);
        }
        ready_.clear();
    }

    void enqueue(Traveller& traveller) {
        Link& link = *traveller.stream->path[traveller.hop - 1];
        sched::Packet packet = traveller.packet;  // it is demoted at this link only
        const Stream& stream = *traveller.stream;
        packet.flow = static_cast<std::uint16_t>(
            link.scheduler.flow_key() == sched::FlowKey::dscp ? stream.flow.dscp : stream.number);
        packet.deadline = link.timekeeper.deadline_of(traveller.time, now_);
        link.scheduler.rules().demote_if_stale(packet, now_);
        link.scheduler.enqueue({&packet, 1}, now_, outcome_);
        trimmed_ += outcome_.trimmed;
        bury_drops();
        if (!std::exchange(link.is_busy, true)) {
            ready_.push_back(&link);
        }
    }

    void serve(Link& link) {
        link.is_busy = !link.scheduler.empty();
        if (!link.is_busy) {
            return;
        }
        link.scheduler.dequeue(now_, outcome_);
        bury_drops();
        const Ticks done = std::max(link.scheduler.link_free_at(), now_);
        Traveller* last = nullptr;
        for (const sched::Packet& packet : outcome_.sent) {
            Traveller& traveller = traveller_of(packet);
            traveller.waited += now_ - packet.arrival;
            if (traveller.stream->flow.marking.with_option) {
                link.timekeeper.send_on(traveller.time, packet, link.scheduler.toll(), now_);
            }
            traveller.packet.length = packet.length;
            traveller.packet.trim_quarters = packet.trim_quarters;
            traveller.packet.is_entering = false;
            traveller.packet.hops = static_cast<std::int8_t>(
                packet.minimum_laxity ? packet.hops : Hops(packet.hops).lowered().count());
            if (link.delay == 0 && &packet + 1 == outcome_.sent.end()) {
                last = &traveller;
            } else {
                events_.push({done + link.delay, order_++, nullptr, &traveller});
            }
        }
        events_.push({done, order_++, &link, last});
    }

    void finish(Traveller& traveller) {
        if (traveller.batch != BatchMeans::batches) {
            const WallTime sent(Duration(traveller.born));
            Stream& stream = *traveller.stream;
            stream.record.add({traveller.number, sent, WallTime(Duration(now_)),
                               sent + stream.flow.marking.deadline, 0, std::nullopt,
                               traveller.time.budget});
            stream.record.waits.push_back(traveller.waited);
            stream.means.add_arrival(traveller.batch, now_ - traveller.born <= traveller.allowance,
                                     traveller.waited);
        }
        travellers_.give_back(traveller);
    }

    void bury_drops() {
        for (const sched::Drop& drop : outcome_.dropped) {
            Traveller& traveller = traveller_of(drop.packet);
            if (traveller.batch != BatchMeans::batches) {
                ++drops_[drop.reason];
            }
            traveller.whole != nullptr ? end_fragment(traveller, true)
                                       : travellers_.give_back(traveller);
        }
    }

    const Scenario& scenario_;
    Random coin_;
    Recorder recorder_;
    std::map<std::string, BatchMeans> means_;
    /// Only those that a flow crosses are made.
    std::vector<std::optional<Link>> links_;
    std::deque<Stream> streams_;
    Pool<Traveller> travellers_;
    std::priority_queue<Event> events_;
    std::vector<Link*> ready_;
    std::vector<Traveller*> landed_;
    sched::Outcome outcome_;
    Ticks now_ = 0;
    std::uint64_t order_ = 0;
    std::int64_t batch_ = 0;
    std::map<DropReason, std::uint64_t> drops_;
    std::uint64_t trimmed_ = 0;
};

}  // namespace

void check_size(const Scenario& scenario, std::size_t repeats) {
    double packets = 0;
    for (const Scenario::Flow& flow : scenario.flows) {
        packets += static_cast<double>(flow.count) * flow.traffic.packets_per_second() *
                   in_seconds(scenario.duration);
    }
    check_size(packets, repeats);
}

void check_size(double packets, std::size_t repeats) {
    packets *= static_cast<double>(repeats);
    if (packets > max_simulated_packets) {
        throw InputError(
            "the flows would send {:.0f} million packets, and a run holds at most {} million; "
            "shorten --duration{}",
            packets / 1e6, max_simulated_packets / 1'000'000,
            repeats > 1 ? ", or --repeat less" : "");
    }
}

RunSummary simulate(const std::string& name, const Scenario& scenario,
                    const SimProgress& progress) {
    NetworkSimulation simulation(scenario);
    simulation.run(progress);
    return simulation.summary(name);
}

}  // namespace hoplax
