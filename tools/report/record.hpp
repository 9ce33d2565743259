#pragma once

#include <deque>
#include <map>

#include "tools/report/delay_series.hpp"
#include "tools/report/log.hpp"
#include "tools/report/number_set.hpp"
#include "tools/report/playout.hpp"

namespace hoplax {

/// What a report needs of one flow, at a little over eight bytes a packet.
struct FlowRecord {
    explicit FlowRecord(std::string flow) : name(std::move(flow)) {}

    /// Takes packets in order of arrival. Returns whether this is the packet's first copy.
    bool add(const Arrival& arrival);

    /// At least as many as the numbers show.
    std::uint64_t sent() const { return std::max(stated_sent.value_or(0), numbers_end); }

    std::string name;
    std::optional<std::uint64_t> stated_sent;
    std::optional<ClockOffset> clock;

    /// Of first copies, in nanoseconds.
    std::deque<std::int64_t> delays;
    /// Their waits in queues, where a simulator knows them.
    std::deque<std::int64_t> waits;
    NumberSet numbers;
    std::uint64_t numbers_end = 0;
    std::uint64_t late = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    /// Of the differences in delay between successive arrivals, in nanoseconds.
    double jitter_sum = 0;
    Playout playout;
    DelaySeries series;
};

/// The flows of one run.
class Recorder final : public LogSink {
public:
    static constexpr std::size_t max_flows = 100'000;

    void arrival(std::string_view name, const Arrival& arrival) override;
    void sent(std::string_view name, std::uint64_t packets) override {
        flow(name).stated_sent = packets;
    }
    void clock(std::string_view name, const ClockOffset& clock) override {
        flow(name).clock = clock;
    }
    void overflows(std::uint64_t datagrams) override { socket_overflows = datagrams; }

    /// Made if it is new. It stays in its place.
    FlowRecord& flow(std::string_view name);

    /// In the order of their first mention.
    const std::deque<FlowRecord>& flows() const { return flows_; }

    std::uint64_t socket_overflows = 0;
    /// The arrivals of these flows are put on their sender's clock.
    std::map<std::string, ClockOffset, std::less<>> corrections;

private:
    std::deque<FlowRecord> flows_;
    std::map<std::string_view, FlowRecord*> by_name_;
    FlowRecord* last_ = nullptr;
};

/// With `correct_clocks`, the log is read twice, since the best estimates come last.
void record_log(const std::string& path, bool correct_clocks, Recorder& recorder, Notes& notes);

}  // namespace hoplax
