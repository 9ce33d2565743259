#pragma once

#include <deque>
#include <map>

#include "tools/report/departures.hpp"
#include "tools/report/measurement.hpp"
#include "tools/report/playout.hpp"

namespace hoplax {

/// What a report needs of one flow, at a little over eight bytes a packet.
struct FlowRecord : FlowFacts {
    explicit FlowRecord(std::string flow) : name(std::move(flow)) {}

    /// Takes packets in order of arrival. Returns whether this is the packet's first copy.
    bool add(const Arrival& arrival, std::optional<WallTime> left = std::nullopt);

    Measurement measurement() const;

    std::uint64_t sent() const { return sent_given(numbers_end); }

    /// The mean time between the packets of a talkspurt.
    Duration packet_time() const { return gaps == 0 ? Duration() : gap_sum / gaps; }

    // By the real buffer if there was one, and else by `playout`.
    std::uint64_t too_late_to_play() const;
    /// Over all arrivals, in nanoseconds.
    double playout_sum() const;

    const std::string& shown_name() const { return real_name.empty() ? name : real_name; }

    /// As in the log's rows.
    std::string name;
    WallTime first_received = WallTime::max();
    ArrivalCounts counts;
    /// Of first copies, in nanoseconds.
    std::deque<std::int64_t> delays;
    /// Their waits in queues, where a simulator knows them.
    std::deque<std::int64_t> waits;
    /// Of those with a budget.
    std::deque<std::int64_t> spent;
    bool has_negative_delay = false;
    bool is_corrected = false;
    NumberSet numbers;
    std::uint64_t numbers_end = 0;
    std::pair<WallTime, std::uint64_t> last_row;
    Playout playout;
    /// The numbers of the packets that it could not play.
    std::vector<std::uint64_t> too_late;
    /// Between successive packets with no pause between, and when the highest number was sent.
    Duration gap_sum{};
    std::int64_t gaps = 0;
    WallTime last_sent;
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
        flow(name).take_clock(clock);
    }
    void fact(std::string_view name, const FlowFact& fact) override { flow(name).take(fact); }
    void overflows(std::uint64_t datagrams) override {
        socket_overflows = std::max(socket_overflows, datagrams);
    }

    /// Takes what the sender knows of the flows here that are its own. With `all`, its others are
    /// added as wholly lost. Returns whether any was here.
    bool take_senders_record(const Recorder& sender, bool all);

    bool is_a_senders_record() const {
        return std::ranges::any_of(flows_, &FlowRecord::is_senders_side);
    }

    /// Forgets all but the `corrections` and `departures`.
    void clear();

    /// Made if it is new. It stays in its place.
    FlowRecord& flow(std::string_view name);

    /// In the order of their first mention.
    const std::deque<FlowRecord>& flows() const { return flows_; }

    std::uint64_t socket_overflows = 0;
    /// The order in which it names its flows means nothing.
    bool is_from_a_log = false;
    /// A flow's arrivals did not come by time and then by number.
    bool is_out_of_order = false;
    /// The arrivals of these flows are put on their sender's clock.
    std::map<std::string, ClockOffset, std::less<>> corrections;
    const Departures* departures = nullptr;

private:
    std::deque<FlowRecord> flows_;
    std::map<std::string_view, FlowRecord*> by_name_;
    FlowRecord* last_ = nullptr;
};

/// The figures do not depend on the order of the log's rows. With `correct_clocks`, the log is read
/// twice, since the best estimates come last.
void record_log(const std::string& path, bool correct_clocks, Recorder& recorder, Notes& notes);

}  // namespace hoplax
