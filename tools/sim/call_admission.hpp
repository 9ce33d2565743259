#pragma once

#include <queue>

#include "control/streams/admission.hpp"
#include "tools/scenario/calls.hpp"

namespace hoplax {

/// Plays a scenario's calls through the router's admission control, ahead of their packets. Set-up
/// takes no time here. Each admitted call takes the first of its flow's lines that is free.
class CallAdmission {
public:
    static constexpr double most_calls = 20'000'000;

    explicit CallAdmission(const Scenario& scenario);

    /// The scenario's, with one for each line.
    std::vector<Scenario::Member> members() const;
    /// A line sends only during its calls, and at their pace. This must outlive the source.
    Source source_of(const Scenario::Member& member) const;

    const std::vector<CallCounts>& counts() const { return ledger_.counts; }

private:
    /// A flow's calls are all squeezed alike. So they share a clock that goes at their pace, by
    /// which each lasts just its holding time.
    class CallClock {
    public:
        void set_pace(Duration now, double pace);
        Duration reading_at(Duration now) const;
        Duration time_of(Duration reading) const;

    private:
        struct Stretch {
            Duration start;
            Duration reading;
            double pace;
        };

        std::vector<Stretch> stretches_{{{}, {}, 1}};
    };

    /// By that clock.
    struct Span {
        Duration start;
        Duration end;
    };

    struct Carried {
        Call call;
        Span span;
        std::size_t line;

        bool operator<(const Carried& other) const { return span.end > other.span.end; }
    };

    struct Hop {
        std::size_t link;
        streams::Demand demand;
    };

    /// The calls of one flow.
    struct Group {
        /// From the last to the first, as a Resv meets them. None unless it reserves.
        std::vector<Hop> hops;
        CallClock clock;
        std::vector<std::vector<Span>> lines;
        std::set<std::size_t> free_lines;
        std::priority_queue<Carried> carried;
        /// As it stands in `ends_`.
        Duration next_end = Duration::max();
    };

    struct Link {
        streams::Admission admission;
        /// The elastic ones that cross it, and the level that their paces were last set for.
        std::vector<const Scenario::Flow*> flows;
        double level = 1;
    };

    std::vector<Hop> hops_of(const Scenario::Flow& flow) const;
    void offer(const Call& call);
    std::size_t take_line(Group& group);
    void end_calls_until(Duration time);
    void release(std::span<const Hop> hops);
    /// Of the flows that the last calls have touched.
    void set_paces();
    void set_pace(const Scenario::Flow& flow);

    const Scenario& scenario_;
    std::vector<Link> links_;
    std::map<const Scenario::Flow*, Group> groups_;
    /// When each flow's next call ends.
    std::set<std::pair<Duration, const Scenario::Flow*>> ends_;
    /// The flows that have got or lost a call since the paces were set, which was all at one time.
    std::set<const Scenario::Flow*> changed_;
    Duration changed_at_{};
    std::size_t lines_ = 0;
    CallLedger ledger_;
};

}  // namespace hoplax
