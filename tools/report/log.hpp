#pragma once

#include <string>
#include <variant>

#include "ipopt/option.hpp"
#include "os/output_file.hpp"
#include "text/notes.hpp"
#include "text/units.hpp"
#include "tools/traffic/clock_offset.hpp"

/// A receiver's log. docs/formats.md describes it.
namespace hoplax {

struct Arrival {
    std::uint64_t number = 0;
    /// `sent` and `deadline` are on the sender's clock.
    WallTime sent;
    WallTime received;
    WallTime deadline;
    std::uint32_t size = 0;
    /// None if it came without the option.
    std::optional<int> hops_left;
    /// If its option had a budget.
    std::optional<Budget> budget_left;
};

/// How long after their time a sender handed its packets to Linux.
struct SenderLateness {
    Duration p50{};
    Duration p99{};
    Duration max{};
};

/// What a log may say of a flow besides its arrivals, its count and its clock.
namespace flow_fact {

/// Its sender was to send at least so many packets.
struct Due {
    std::uint64_t packets;
};

/// So many were sent before the first one heard, and are not counted.
struct Unheard {
    std::uint64_t packets;
};

/// The same in the sender's record.
struct Id {
    std::uint32_t id;
};

/// For one that is logged under its address, as its name came late.
struct Name {
    std::string name;
};

/// Holds over all other estimates, wherever it stands.
struct FinalClock {
    ClockOffset clock;
};

/// Each packet set out with all of its time as a budget, so what it lacks was spent in routers.
struct SendsBudgets {};

/// This is the sender's record of it, and not a receiver's log.
struct SendersSide {};

/// It is voice, in this encoding.
struct Codec {
    std::string name;
};

/// Its sender told no times, so its delays count from the least.
struct RelativeTimes {};

/// A gateway has made it from other flows.
struct Relayed {};

/// What a real playout buffer made of it.
struct Played {
    /// From a packet's first sound to its sending, and from its playout to the ear.
    Duration in_terminals;
    /// The mean time from a packet's arrival to its turn.
    Duration buffered;
    std::uint64_t too_late;
    /// Of packets that were lost or too late.
    std::uint64_t runs;
};

}  // namespace flow_fact

using FlowFact = std::variant<flow_fact::Due, flow_fact::Id, flow_fact::Name, flow_fact::FinalClock,
                              flow_fact::SendsBudgets, flow_fact::SendersSide, flow_fact::Codec,
                              flow_fact::RelativeTimes, flow_fact::Relayed, flow_fact::Played,
                              flow_fact::Unheard, SenderLateness>;

/// Takes what a log holds, from a receiver or from a file.
class LogSink {
public:
    virtual ~LogSink() = default;

    virtual void arrival(std::string_view flow, const Arrival& arrival) = 0;
    virtual void sent(std::string_view flow, std::uint64_t packets) = 0;
    /// Takes the place of the flow's earlier estimates.
    virtual void clock(std::string_view flow, const ClockOffset& clock) = 0;
    virtual void fact(std::string_view flow, const FlowFact& fact) = 0;
    /// How many datagrams the receiver's socket has dropped so far.
    virtual void overflows(std::uint64_t datagrams) = 0;
};

/// Passes each record on to several sinks.
struct LogSplitter final : LogSink {
    void arrival(std::string_view flow, const Arrival& one) override {
        each(&LogSink::arrival, flow, one);
    }
    void sent(std::string_view flow, std::uint64_t packets) override {
        each(&LogSink::sent, flow, packets);
    }
    void clock(std::string_view flow, const ClockOffset& one) override {
        each(&LogSink::clock, flow, one);
    }
    void fact(std::string_view flow, const FlowFact& one) override {
        each(&LogSink::fact, flow, one);
    }
    void overflows(std::uint64_t datagrams) override { each(&LogSink::overflows, datagrams); }

    void each(auto method, const auto&... arguments) {
        for (LogSink* sink : sinks) {
            (sink->*method)(arguments...);
        }
    }

    std::vector<LogSink*> sinks;
};

class LogWriter final : public LogSink {
public:
    explicit LogWriter(const std::string& path);
    ~LogWriter() override;

    void arrival(std::string_view flow, const Arrival& arrival) override;
    void sent(std::string_view flow, std::uint64_t packets) override;
    void clock(std::string_view flow, const ClockOffset& clock) override;
    void fact(std::string_view flow, const FlowFact& fact) override;
    void overflows(std::uint64_t datagrams) override;

    void flush() { file_.flush(); }

private:
    OutputFile file_;
    /// The columns are named before the first row, so a log without budgets has no column for them.
    bool has_header_ = false;
    bool has_budgets_ = false;
};

/// Streams a log into `sink`. A last line that is cut off is left out, with a note.
void read_log(const std::string& path, LogSink& sink, Notes& notes);

}  // namespace hoplax
