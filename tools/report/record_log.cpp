#include <algorithm>
#include <filesystem>
#include <utility>

#include "os/error.hpp"
#include "tools/report/record.hpp"

namespace hoplax {
namespace {

/// Holds a log's arrivals back, to give them to a recorder in the order in which they came.
class Sorter final : public LogSink {
public:
    explicit Sorter(Recorder& recorder) : recorder_(recorder) {}

    void arrival(std::string_view flow, const Arrival& arrival) override {
        if (rows_.size() == max_rows) {
            throw InputError(
                "a log that is out of order, or comes by a pipe, may have {} million rows",
                max_rows / 1'000'000);
        }
        rows_.push_back({&recorder_.flow(flow), arrival});
    }

    void clock(std::string_view flow, const ClockOffset& clock) override {
        clocks_.emplace_back(&recorder_.flow(flow), clock);
    }

    void sent(std::string_view flow, std::uint64_t packets) override {
        recorder_.sent(flow, packets);
    }
    void fact(std::string_view flow, const FlowFact& fact) override { recorder_.fact(flow, fact); }
    void overflows(std::uint64_t datagrams) override { recorder_.overflows(datagrams); }

    void finish() {
        const auto key = [](const Row& row) {
            return std::tuple(std::string_view(row.flow->name), row.arrival.received,
                              row.arrival.number);
        };
        const bool was_shuffled = is_shuffled();
        std::ranges::sort(rows_, {}, key);
        for (const Row& row : rows_) {
            recorder_.arrival(row.flow->name, row.arrival);
        }
        if (was_shuffled) {  // so which estimate was the last is not known either
            std::ranges::sort(clocks_, {}, [](const auto& one) {
                return std::tuple(one.second.at, one.second.bound, one.second.offset);
            });
        }
        for (const auto& [flow, clock] : clocks_) {
            recorder_.clock(flow->name, clock);
        }
    }

private:
    static constexpr std::size_t max_rows = 50'000'000;

    struct Row {
        const FlowRecord* flow;
        Arrival arrival;
    };

    bool is_shuffled() const {
        std::map<const FlowRecord*, WallTime> latest;
        return std::ranges::any_of(rows_, [&](const Row& row) {
            return row.arrival.received < std::exchange(latest[row.flow], row.arrival.received);
        });
    }

    Recorder& recorder_;
    std::deque<Row> rows_;
    std::vector<std::pair<const FlowRecord*, ClockOffset>> clocks_;
};

bool is_piped(const std::string& path) {
    std::error_code absent;
    return path == "-" || std::filesystem::is_fifo(path, absent);
}

/// A log as `recv` wrote it is streamed. Only one that turns out to be in another order is held.
void record_in_order(const std::string& path, Recorder& recorder, Notes& notes) {
    if (!is_piped(path)) {
        read_log(path, recorder, notes);
        if (!recorder.is_out_of_order) {
            return;
        }
        recorder.clear();
    }
    Notes said_already;
    Sorter sorter(recorder);
    read_log(path, sorter, is_piped(path) ? notes : said_already);
    sorter.finish();
}

}  // namespace

void record_log(const std::string& path, bool correct_clocks, Recorder& recorder, Notes& notes) {
    if (correct_clocks) {
        if (is_piped(path)) {
            throw InputError("--correct-clocks reads the log twice, so it needs a file");
        }
        Recorder first_pass;
        Notes said_later;
        record_in_order(path, first_pass, said_later);
        for (const FlowRecord& flow : first_pass.flows()) {
            if (flow.clock) {
                recorder.corrections[flow.name] = *flow.clock;
            } else {
                notes.push_back(
                    fmt::format("{} has no clock estimate, so it is not corrected", flow.name));
            }
        }
    }
    record_in_order(path, recorder, notes);
    recorder.is_from_a_log = true;
}

}  // namespace hoplax
