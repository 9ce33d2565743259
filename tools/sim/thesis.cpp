#include "tools/sim/thesis.hpp"

#include "text/toml.hpp"
#include "tools/scenario/edit.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/sim/thesis_figures.hpp"
#include "tools/thesis_examples.hpp"

namespace hoplax {
namespace {

using Label = std::vector<std::string>;
using Figures = std::function<std::vector<double>(const RunSummary&)>;

constexpr std::array<std::string_view, 4> four_policies{"fifo", "lifo", "hl", "ml"};

/// Gathers the runs that the tables need, each as settings of the kind that `--set` takes.
class Reproduction {
public:
    Reproduction(std::uint64_t packets, std::uint64_t seed) : packets_(packets), seed_(seed) {}

    /// Each row has `runs_in_row` runs, and `settings_for` gives each one's settings from the
    /// row's label. `figures` gives a run's cells.
    void add(ThesisTable table, std::string_view printed, std::size_t runs_in_row,
             const Figures& figures,
             const std::function<std::string(const Label&, std::size_t)>& settings_for,
             std::string_view base = "[symmetric]") {
        for (const std::string& line : split_list(printed, '\n')) {
            const auto halves = split_list(line, ':');
            ThesisTable::Row& row = table.rows.emplace_back(ThesisTable::Row{halves[0], {}});
            for (const std::string& cell : split_list(halves[1], ' ')) {
                row.cells.push_back({cell});
            }
            for (std::size_t run = 0; run < runs_in_row; ++run) {
                add_run(base, settings_for(split_list(row.label, ' '), run));
                figures_.push_back(figures);
            }
        }
        tables_.push_back(std::move(table));
    }

    std::vector<ThesisTable> finish() {
        std::vector<double> values;
        const std::vector<RunSummary> results = simulate_all(runs_);
        for (std::size_t run = 0; run < results.size(); ++run) {
            std::ranges::copy(figures_[run](results[run]), std::back_inserter(values));
        }
        auto value = values.begin();
        for (ThesisTable& table : tables_) {
            for (ThesisTable::Row& row : table.rows) {
                std::ranges::for_each(row.cells,
                                      [&](ThesisTable::Cell& cell) { cell.simulated = *value++; });
            }
        }
        return tables_;
    }

private:
    void add_run(std::string_view base, const std::string& settings) {
        Node file = parse_toml(base, "thesis");
        // The tandem's hour goes with a million packets.
        const std::string length =
            is_symmetric(file)
                ? fmt::format("packets={}", packets_)
                : fmt::format("duration={}s", 121 + std::min<std::uint64_t>(packets_, 10'000'000) *
                                                        3599 / 1'000'000);
        for (const std::string& setting :
             split_list(fmt::format("seed={} {} {}", seed_, length, settings), ' ')) {
            apply_setting(file, parse_setting(setting));
        }
        runs_.emplace_back([file](const SimProgress& progress) {
            Notes none;
            return is_symmetric(file) ? simulate("", read_symmetric(file), progress)
                                      : simulate("", read_scenario(file, "", none), progress);
        });
    }

    std::uint64_t packets_;
    std::uint64_t seed_;
    std::vector<ThesisTable> tables_;
    std::vector<std::function<RunSummary(const SimProgress&)>> runs_;
    std::vector<Figures> figures_;
};

void add_loss_tables(Reproduction& all) {
    const Figures loss = [](const RunSummary& run) { return std::vector{100 * run.total.missed}; };
    all.add({"Table 3.2: loss in percent with discard = \"wait\"",
             {"max_wait", "fifo, 5 nodes", "fifo", "fifo, 90 nodes", "lifo", "hl", "ml"}},
            thesis::table_3_2, 6, loss, [](const Label& label, std::size_t column) {
                constexpr std::array columns{
                    "policy=fifo nodes=5", "policy=fifo", "policy=fifo nodes=90",
                    "policy=lifo",         "policy=hl",   "policy=ml"};
                return fmt::format("discard=wait max_wait={} {}", label[0], columns.at(column));
            });
    all.add({"Table 3.3: loss in percent with discard = \"age\"",
             {"alpha beta", "fifo", "lifo", "hl", "ml"}},
            thesis::table_3_3, 4, loss, [](const Label& label, std::size_t column) {
                return fmt::format("discard=age age_alpha={} age_beta={} policy={}", label[0],
                                   label[1], four_policies.at(column));
            });
    all.add({"Table 3.4: loss in percent, with each rule at its best setting",
             {"discard", "fifo", "lifo", "hl", "ml"}},
            thesis::table_3_4, 4, loss, [](const Label& label, std::size_t column) {
                constexpr std::array best_wait{9, 20, 19, 20};
                return fmt::format("discard={} policy={} max_wait={} age_alpha={}", label[0],
                                   four_policies.at(column), best_wait.at(column),
                                   column == 0 ? 0.2 : 0);
            });
    all.add({"Table 3.5: loss in percent with discard = \"expired\", and Poisson arrivals",
             {"hops deadline", "fifo", "lifo", "hl", "ml"}},
            thesis::table_3_5, 4, loss, [](const Label& label, std::size_t column) {
                return fmt::format("discard=expired hops={} deadline={} policy={}", label[0],
                                   label[1], four_policies.at(column));
            });
}

/// The mean and p99.9 of the flows of one to four hops.
Figures by_path_length(std::optional<Spread> FlowSummary::*which) {
    return [which](const RunSummary& run) {
        std::vector<double> cells;
        for (const FlowSummary& flow : std::span(run.flows).first(4)) {
            Spread spread = (flow.*which).value_or(Spread());
            cells.insert(cells.end(), {spread.mean, spread.at[p99_9]});
        }
        return cells;
    };
}

Table::Row path_headings(const std::string& first) {
    return {first,          "1 hop\nmean", "p99.9",        "2 hops\nmean", "p99.9",
            "3 hops\nmean", "p99.9",       "4 hops\nmean", "p99.9"};
}

/// There `fifo` has no option to carry.
void add_dartnet_tables(Reproduction& all) {
    all.add(
        {"Table 4.2: queueing delay under fifo in DARTnet, in ms", path_headings("bytes, by")},
        thesis::table_4_2, 1, by_path_length(&FlowSummary::queueing),
        [](const Label& label, std::size_t) {
            return fmt::format("policy=fifo option=false ip_size={}", std::stoi(label[0]) - 8);
        },
        examples::dartnet_tandem);
    const Figures longest_flow = [](const RunSummary& run) {
        Spread delay = run.flows.front().delay.value_or(Spread());
        return std::vector{delay.mean, delay.at[p90], delay.at[p99], delay.at[p99_9]};
    };
    all.add(
        {"Table 4.3: delay across five links of DARTnet, in ms",
         {"policy hops", "mean", "p90", "p99", "p99.9"}},
        thesis::table_4_3, 1, longest_flow,
        [](const Label& label, std::size_t) {
            return label[0] == "fifo" ? "policy=fifo option=false"
                                      : (label.size() == 1 ? "policy=hl" : "policy=hl hops=5");
        },
        examples::dartnet);
    all.add(
        {"Table 4.4: delay in DARTnet's tandem, in ms", path_headings("policy deadline")},
        thesis::table_4_4, 1, by_path_length(&FlowSummary::delay),
        [](const Label& label, std::size_t) {
            return label[0] == "fifo" ? "policy=fifo option=false"
                                      : "policy=hl deadline=" + label[1];
        },
        examples::dartnet_tandem);
}

}  // namespace

Table ThesisTable::table() const {
    Table result{headings, {}};
    result.headings.front().insert(0, "<");
    for (const Row& row : rows) {
        Table::Row& line = result.rows.emplace_back(1, row.label);
        for (const Cell& cell : row.cells) {
            line.push_back(cell.printed + " / " + figure(cell.simulated));
        }
    }
    return result;
}

std::vector<ThesisTable> reproduce_thesis(std::uint64_t packets, std::uint64_t seed) {
    Reproduction all(packets, seed);
    add_loss_tables(all);
    all.add(
        {"Table 3.6: queueing delay in the tandem, in ms", path_headings("policy deadline")},
        thesis::table_3_6, 1, by_path_length(&FlowSummary::queueing),
        [](const Label& label, std::size_t) {
            return fmt::format("policy={} deadline={}", label[0], label[1]);
        },
        examples::tandem);
    const Figures losses = [](const RunSummary& run) {
        return std::vector{run.total.queueing.value_or(Spread()).mean, run.total.missed,
                           run.total.loss_run_mean};
    };
    all.add(
        {"Table 5.4: one queue of 4 packets at a load of 1.5",
         {"arrivals policy overflow", "mean wait", "loss", "mean loss run"}},
        thesis::table_5_4, 1, losses, [](const Label& label, std::size_t) {
            return fmt::format(
                "nodes=1 hops=1 load=1.5 limit=4 deadline=100000 arrivals={} policy={} overflow={}",
                label[0], label[1], label[2]);
        });
    add_dartnet_tables(all);
    return all.finish();
}

}  // namespace hoplax
