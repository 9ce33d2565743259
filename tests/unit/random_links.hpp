#pragma once

#include "dataplane/instant.hpp"
#include "tests/support/plain_queue.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {

/// Settings and packets for the trials of a tree. Odd seeds have the router's clock, and the others
/// the simulator's. A byte takes a whole number of ticks.
class RandomLinks : public Random {
public:
    /// The greatest `limit`.
    static constexpr std::uint32_t capacity = 100;

    /// Plain ones have nothing that a PlainPort lacks.
    RandomLinks(std::uint64_t seed, bool are_plain)
        : Random(seed),
          clock(seed % 2 == 1 ? router_tick_rate : sched::TickRate{}),
          lead(seed % 4 < 2 ? 0 : 20),
          are_plain_(are_plain),
          speed_(seed % 5 == 0 ? 64 : 1) {}

    bool one_in(std::uint64_t count) { return below(count) == 0; }

    template <class T>
    T one_of(std::initializer_list<T> all) {
        return all.begin()[below(all.size())];
    }

    /// Up to the time of so many packets on a middling link.
    sched::Ticks time_of(std::uint64_t packets) {
        return static_cast<sched::Ticks>(
            below(packets * clock.ticks(std::chrono::microseconds(200)) / speed_));
    }

    /// Changes no more than a leaf can take without being made anew.
    void resize(sched::Settings& settings, bool is_port) {
        const std::uint64_t ticks_per_byte = (clock.per_second > 1e9 ? 1024 : 256)
                                             << below(is_port ? 2 : 5);
        settings.rate = Rate{8 * clock.per_second / ticks_per_byte * speed_};
        settings.min_rate = std::nullopt;
        if (!is_port && one_in(3)) {
            settings.min_rate = Rate{settings.rate->bits_per_second / (1 + below(8))};
        } else if (is_port && one_in(8)) {
            settings.rate = std::nullopt;
        }
        settings.limit = one_of({3U, 20U, capacity, capacity});
    }

    sched::Settings settings(bool is_port) {
        using std::chrono::microseconds;
        sched::Settings made{
            .policy = sched::Policy(one_in(3) ? 0 : below(sched::Policies::names.size())),
            .discard = sched::Discard(below(one_in(2) ? sched::discard_names.size() : 3)),
            .hop_time = microseconds(one_of({0, 0, 30})),
            .max_wait = microseconds(2000 / speed_),
            .capacity = capacity,
            .overflow = sched::Overflow(below(sched::overflow_names.size())),
            .best_effort_share = one_of({0.0, 0.05, 0.4}),
            .best_effort_aqm = one_of({sched::Aqm::codel, sched::Aqm::none}),
            .catch_up = microseconds(one_of({100, 2000})),
            .lead = lead};
        resize(made, is_port);
        if (one_in(3)) {
            made.overhead = one_of({0, 18, 60});
            made.min_frame = one_of({0, 64, 106});
        }
        if (one_in(6)) {
            made.shed_above = 5;
            made.trim_above = {microseconds(100), microseconds(600)};
        }
        if (are_plain_ && sched::name_of(made.policy) == "wfq") {
            made.overflow = sched::Overflow::tail;  // as in order_test.cpp
        }
        if (!are_plain_ && !one_in(4)) {
            made.best_effort_aqm = sched::Aqm::fq_codel;
            made.codel_target = std::nullopt;
            made.ecn = one_in(2);
            made.flow_isolation = true;
        }
        return made;
    }

    /// Only the port's own can be control traffic.
    Copy packet(CircuitId circuit, sched::Ticks now) {
        Copy made{{{}, time_of(10), time_of(10), time_of(60), 2, 5}};
        made.clear_deadline();
        made.circuit = circuit;
        made.arrival = now;
        made.serial = ++count_;
        made.length = static_cast<std::uint16_t>(20 + below(one_of({60, 600, 1480})));
        made.is_entering = one_in(2);
        made.flow = below(5);
        made.tos = static_cast<std::uint8_t>(made.flow << 2 | below(2));
        if (circuit == 0 && one_in(5)) {
            made.traffic_class = sched::TrafficClass::control;
            return made;
        }
        if (!are_plain_) {
            made.flow |= below(one_of({1, 4, 60'000})) << 16;
        }
        if (!one_in(3)) {
            made.set_deadline(now + time_of(100) - time_of(10),
                              Hops(static_cast<std::int8_t>(below(8))),
                              static_cast<std::uint8_t>(below(32)));
        }
        return made;
    }

    const sched::TickRate clock;
    const std::chrono::microseconds lead;

private:
    bool are_plain_;
    /// Fast links send several packets within their lead.
    std::uint64_t speed_;
    std::uint16_t count_ = 0;
};

}  // namespace hoplax::test
