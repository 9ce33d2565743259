#pragma once

#include "dataplane/sched/arrivals.hpp"
#include "dataplane/sched/timing_wheel.hpp"

namespace hoplax::sched {

/// A port's circuits. One that has packets is either in the timing wheel, until its shaper has
/// room or a hurried caller comes for it, or in its parent's contest. So one that has none costs
/// nothing, and neither does one that must wait.
///
///     port: shaper, control class
///      |- circuit with children: shaper
///      |   '- circuit: shaper, leaf
///      '- the port's own leaf
class CircuitTree {
public:
    CircuitTree(Circuit& port, TickRate clock, Store& store, Ticks now);
    CircuitTree(const CircuitTree&) = delete;
    CircuitTree& operator=(const CircuitTree&) = delete;

    // As the Scheduler's. These are in circuit_tree.cpp,
    void set(CircuitId id, CircuitId parent, const Settings& settings, Ticks now);
    bool remove(CircuitId id, Ticks now);
    CircuitStatus status(CircuitId id) const;
    void flush(DropReason reason, Ticks now, Outcome& outcome);
    // this in circuit_arrivals.cpp,
    void enqueue(std::span<Packet* const> packets, Stamp stamp, std::uint64_t most_bytes, Ticks now,
                 Outcome& outcome);
    // and this in circuit_turns.cpp.
    void dequeue(Ticks now, std::uint64_t most_bytes, Outcome& outcome);

    /// As the Scheduler's.
    void share(SharedLink* link, std::size_t seat, std::size_t buffers);
    bool is_shared() const { return seat_.has_value(); }

    void hurry(bool is_hurried) { delay_ = is_hurried ? port_.gate.shaper.catch_up() / 2 : 0; }

    Ticks next_release() const {
        const Shaper& link = port_.gate.shaper;
        const Ticks of_port = port_.gate.is_idle() ? never
                              : shares_shaper()    ? seat_->next_try(link)
                                                   : link.next_release();
        return std::min(of_port, wheel_.next() == never ? never : wheel_.next() + delay_);
    }

    Circuit& operator[](CircuitId id) const { return *circuits_[id]; }
    bool has_circuits() const { return count_ != 0; }
    std::size_t waiting() const {
        return (backlogs_[0].get() + backlogs_[1].get() + backlogs_[2].get()).packets;
    }
    Backlog backlog(TrafficClass traffic_class) const {
        return backlogs_[static_cast<std::size_t>(traffic_class)].get();
    }

private:
    /// The packets that one leaf has just sent.
    struct Sent {
        Circuit* circuit;
        std::size_t count;
    };

    /// What the turns of one call share.
    struct Round {
        Round(Ticks its_now, Outcome& its_outcome) : now(its_now), outcome(its_outcome) {}

        Ticks now;
        Outcome& outcome;
        Batch<Sent> sent;
    };

    using Band = Contest::Band;

    /// The wheel's next. Its gate's address is known without a look at it.
    void prefetch_upcoming() const {
        prefetch(&gates_[wheel_.upcoming()]);
        Circuit::prefetch_start(circuits_[wheel_.upcoming()]);
    }

    /// A circuit and its parent may each come out of the wheel late.
    void resume(Shaper& of_circuit, Ticks now) const { of_circuit.resume_circuit(now, 2 * delay_); }

    /// Makes the first gate.
    void follow_port();
    void open_contest(Circuit& circuit, Ticks now);

    // circuit_passing.cpp. The two ways return the bytes that they took on the port's wire.
    /// For packets whose links are all idle.
    std::uint64_t pass(std::span<Packet* const> packets, std::uint64_t room, Ticks now,
                       Outcome& outcome, Batch<Packet*>& left);
    bool parents_are_open(const Gate& gate, Ticks now) const;
    bool may_pass(const Gate& gate, Packet& packet, Ticks now, bool& is_stopped);
    bool passes_rules(Packet& packet, Ticks now) const;
    /// For deadline packets that find only best effort waiting, and so would be the next to go.
    std::uint64_t overtake(Arrivals& arrivals, std::uint64_t most_bytes, Ticks now,
                           Outcome& outcome);
    bool may_overtake(Circuit& own, Ticks now) const;
    void charge_overtaking(Circuit& own, const Packet& packet, Ticks now);

    // circuit_arrivals.cpp
    void admit(Arrivals& arrivals, Ticks now, Outcome& outcome);
    void queue_others(const Arrivals& arrivals, Ticks now, Outcome& outcome);
    void queue(Circuit& circuit, std::span<Packet* const> packets, Stamp stamp, Ticks now,
               Outcome& outcome);

    // circuit_claims.cpp
    /// After a change to its leaf. There has been work since `since`.
    void offer_leaf(Circuit& circuit, Ticks since, Ticks now);
    /// The same, after packets have joined it.
    void offer_arrivals(Circuit& circuit, Ticks now);
    /// Tells its parent, and so on up, what it has to send.
    void offer(Circuit& circuit, Ticks since, Ticks now);
    void restate(Circuit& circuit, Ticks since, Ticks now);
    void throttle(Circuit& circuit, Ticks now) {
        wheel_.add(circuit.id, std::max(circuit.gate.shaper.next_release(), now + 1), now);
        circuit.is_throttled = true;
    }
    void renew_claims(Circuit& link, Ticks now);

    /// Has the circuits whose shapers have room by `until` join their parents' contests.
    void wake(Ticks until, Ticks now);

    /// Whether the port's shaper has to be agreed with other schedulers.
    bool shares_shaper() const { return seat_ && !port_.gate.shaper.is_unlimited(); }
    void prepare_turns(bool has_rivals, Ticks now);
    void take_shared_turns(std::uint64_t most_bytes, Ticks now, Outcome& outcome);

    // These return bytes on the wire, of the port or of `link`.
    std::uint64_t take_turns(std::uint64_t most_bytes, bool only_pressing, Ticks now,
                             Outcome& outcome);
    // Each of these may fill the `room`, and has its turn in that `band` of its parent's contest.
    std::uint64_t serve_due(Circuit& circuit, Ticks due, std::uint64_t room, Round& round);
    std::uint64_t serve(Circuit& link, Band band, std::uint64_t room, Round& round);
    std::uint64_t serve_contest(Circuit& link, std::uint64_t room, Round& round);
    std::uint64_t serve_leaf(Circuit& link, Band band, std::uint64_t room, Round& round);

    void count_sent(const Round& round);
    /// From the outcome's run `first` on.
    void count_drops(Circuit& circuit, const Outcome& outcome, std::size_t first);
    std::size_t spare() const { return buffers_ - std::min(waiting(), buffers_); }
    void count_out(const Packet& packet) {
        backlog_of(packet.traffic_class) -= Backlog::of(packet);
    }
    BacklogCounter& backlog_of(TrafficClass its_class) {
        return backlogs_[static_cast<std::size_t>(its_class)];
    }
    void charge_link_delay(const Circuit& circuit, Packet& packet, Ticks now) const;

    Circuit& port_;
    const TickRate clock_;
    const BudgetScale budget_scale_;
    Store& store_;
    /// By which circuits come out of the wheel late.
    Ticks delay_ = 0;
    std::size_t buffers_ = 0;
    std::array<BacklogCounter, class_names.size()> backlogs_;
    std::optional<LinkSeat> seat_;
    // By their numbers. The first gate is always open, since the port's shaper is asked once for a
    // burst.
    SparseArray<Gate> gates_{circuit_ids};
    std::vector<Circuit*> circuits_;
    std::vector<std::unique_ptr<Circuit>> owned_;
    std::size_t count_ = 0;
    /// Where `flush` goes on.
    CircuitId flushed_ = 0;
    TimingWheel wheel_;
};

}  // namespace hoplax::sched
