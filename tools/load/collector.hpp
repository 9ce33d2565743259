#pragma once

#include <boost/unordered/unordered_flat_map.hpp>

#include <functional>

#include "tools/load/meter.hpp"
#include "tools/load/mix.hpp"

namespace hoplax::loadgen {

/// Finds the flow of each packet that comes, for the meter and the log. As a LogSink it learns the
/// flows' names and counts: from their sender, or from the generator beside it.
class Collector final : public LogSink {
public:
    struct Plan {
        /// Of a sender beside it, which names them all first. No others are then measured.
        std::optional<std::size_t> own_flows;
        /// Null for none. It gets all that concerns the flows for which `is_logged` holds.
        LogSink* log = nullptr;
        std::function<bool(std::string_view)> is_logged;
    };

    explicit Collector(Plan plan) : plan_(std::move(plan)), meter_(plan_.own_flows.has_value()) {}

    /// The place of the flow with this id, or null if it is not measured. Its record is then soon
    /// at hand.
    const std::uint32_t* find(std::uint32_t id, const auto& source) {
        const auto known = by_id_.find(id);
        if (known == by_id_.end()) [[unlikely]] {
            return admit(id, source());
        }
        meter_.prefetch(known->second);
        return &known->second;
    }

    void add(std::uint32_t flow, const Arrival& arrival) {
        meter_.add(flow, arrival);
        if (plan_.log != nullptr && is_logged_[flow]) {
            plan_.log->arrival(names_[flow], arrival);
        }
    }

    void arrival(std::string_view name, const Arrival& arrival) override;
    void sent(std::string_view name, std::uint64_t packets) override;
    void clock(std::string_view name, const ClockOffset& clock) override;
    void fact(std::string_view name, const FlowFact& fact) override;
    void overflows(std::uint64_t datagrams) override;

    const Meter& meter() const { return meter_; }
    bool have_all_ended() const { return ended_ != 0 && ended_ == names_.size(); }
    RunSummary summarise(std::string name, const Percentiles& chosen) const;

private:
    bool is_full() const { return names_.size() >= plan_.own_flows.value_or(Mix::max_flows); }
    const std::uint32_t* admit(std::uint32_t id, const IpAddress& source);
    void name_flow(std::uint32_t id, std::string_view name);

    /// Calls `note` with what is told of the flow, and `log` with its name if it is logged.
    void about(std::string_view name, const auto& note, const auto& log);

    Plan plan_;
    Meter meter_;
    boost::unordered_flat_map<std::uint32_t, std::uint32_t> by_id_;
    std::map<std::string, std::uint32_t, std::less<>> by_name_;
    std::vector<std::string> names_;
    std::vector<bool> is_logged_;
    std::size_t ended_ = 0;
    std::uint64_t foreign_ = 0;
    std::uint64_t overflows_ = 0;
};

}  // namespace hoplax::loadgen
