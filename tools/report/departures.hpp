#pragma once

#include <algorithm>
#include <vector>

#include "tools/report/log.hpp"

namespace hoplax {

/// When packets left their senders' hosts, from the rows of the senders' records.
class Departures final : public LogSink {
public:
    void read(const std::string& record) {
        Notes said_elsewhere;
        read_log(record, *this, said_elsewhere);
        std::ranges::sort(rows_);
    }

    /// A packet is known by its number and the nanosecond that its sender wrote into it.
    std::optional<WallTime> of(const Arrival& packet) const {
        const auto found =
            std::ranges::lower_bound(rows_, Row{packet.sent, packet.number, WallTime::min()});
        const bool is_known =
            found != rows_.end() && found->sent == packet.sent && found->number == packet.number;
        return is_known ? std::optional(found->left) : std::nullopt;
    }

private:
    struct Row {
        WallTime sent;
        std::uint64_t number;
        WallTime left;

        friend auto operator<=>(const Row&, const Row&) = default;
    };

    void arrival(std::string_view /*flow*/, const Arrival& row) override {
        rows_.push_back({row.sent, row.number, row.received});
    }
    void sent(std::string_view /*flow*/, std::uint64_t /*packets*/) override {}
    void clock(std::string_view /*flow*/, const ClockOffset& /*clock*/) override {}
    void fact(std::string_view /*flow*/, const FlowFact& /*fact*/) override {}
    void overflows(std::uint64_t /*datagrams*/) override {}

    std::vector<Row> rows_;
};

}  // namespace hoplax
