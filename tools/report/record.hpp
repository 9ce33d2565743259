#pragma once

#include <deque>
#include <map>

#include "tools/report/delay_series.hpp"
#include "tools/report/departures.hpp"
#include "tools/report/number_set.hpp"
#include "tools/report/playout.hpp"

namespace hoplax {

/// What a report needs of one flow, at a little over eight bytes a packet.
struct FlowRecord {
    explicit FlowRecord(std::string flow) : name(std::move(flow)) {}

    /// Takes packets in order of arrival. Returns whether this is the packet's first copy.
    bool add(const Arrival& arrival, std::optional<WallTime> left = std::nullopt);

    void take(const FlowFact& fact);

    /// What the sender stated in the end, or else what was due. At least what the numbers show.
    std::uint64_t sent() const { return std::max(stated_sent.value_or(due), numbers_end); }
    bool tail_is_known() const { return stated_sent == sent(); }
    bool has_budgets() const { return !delays.empty() && spent.size() == delays.size(); }

    /// Whether its budgets started from another size than its deadline, as far as can be told.
    bool has_routers_budgets() const;

    /// Whether even its quickest packet was charged more than it took, by the clocks.
    bool is_overcharged() const;

    /// The packets that were late, as its budgets tell.
    std::uint64_t late_by_budgets() const;

    /// Whether it has budgets, and nothing shows that the two ends' clocks agree.
    bool is_judged_by_budgets() const;

    /// The mean time between the packets of a talkspurt.
    Duration packet_time() const { return gaps == 0 ? Duration() : gap_sum / gaps; }

    // By the real buffer if there was one, and else by `playout`.
    std::uint64_t too_late_to_play() const;
    /// Over all arrivals, in nanoseconds.
    double playout_sum() const;

    const std::string& shown_name() const { return real_name.empty() ? name : real_name; }

    /// As in the log's rows.
    std::string name;
    std::string real_name;
    std::optional<std::uint32_t> id;
    std::optional<std::uint64_t> stated_sent;
    std::uint64_t due = 0;
    std::optional<ClockOffset> clock;
    bool clock_is_final = false;
    std::optional<SenderLateness> sender_lateness;
    WallTime first_received = WallTime::max();
    /// The least and the most time that a packet had.
    Duration least_deadline = Duration::max();
    Duration most_deadline = Duration::min();

    /// Of first copies, in nanoseconds.
    std::deque<std::int64_t> delays;
    /// Their waits in queues, where a simulator knows them.
    std::deque<std::int64_t> waits;
    /// Of those with a budget: their whole time, less the budget that was left.
    std::deque<std::int64_t> spent;
    std::uint64_t overspent = 0;
    bool sends_budgets = false;
    bool is_senders_side = false;
    bool has_negative_delay = false;
    bool is_corrected = false;
    NumberSet numbers;
    std::uint64_t numbers_end = 0;
    std::pair<WallTime, std::uint64_t> last_row;
    /// Their delay counts from when they left the sender's host.
    std::uint64_t timed_from_departure = 0;
    std::uint64_t late = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    /// Of the differences in delay between successive arrivals, in nanoseconds.
    double jitter_sum = 0;
    Playout playout;
    /// The numbers of the packets that it could not play.
    std::vector<std::uint64_t> too_late;
    std::optional<flow_fact::Played> played;
    /// Empty unless it is voice.
    std::string codec;
    bool has_relative_times = false;
    bool is_relayed = false;
    /// Between successive packets with no pause between, and when the highest number was sent.
    Duration gap_sum{};
    std::int64_t gaps = 0;
    WallTime last_sent;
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
    void clock(std::string_view name, const ClockOffset& clock) override;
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
