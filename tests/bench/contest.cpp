#include "tests/bench/contest.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

#include "os/error.hpp"
#include "os/interrupt.hpp"
#include "os/process.hpp"
#include "text/progress.hpp"
#include "text/table.hpp"
#include "text/units.hpp"

namespace hoplax::bench {

double quantile(std::vector<double> values, double fraction) {
    std::ranges::sort(values);
    const auto rank =
        static_cast<std::size_t>(std::ceil(fraction * static_cast<double>(values.size())));
    return values.at(std::max<std::size_t>(rank, 1) - 1);
}

double stopwatch() {
    return in_seconds(std::chrono::steady_clock::now().time_since_epoch());
}

std::pair<double, double> cost_of(const std::vector<std::string>& command) {
    const double start = stopwatch();
    Process process(command);
    double peak = 0;
    while (!process.wait(std::chrono::milliseconds(2))) {
        std::ifstream status(fmt::format("/proc/{}/status", process.pid()));
        for (std::string word; status >> word;) {
            if (word == "VmHWM:") {
                status >> peak;
            }
        }
    }
    if (process.wait() != 0) {
        throw Failure("{}", process.errors());
    }
    return {stopwatch() - start, peak * 1024};
}

void contest(const std::string& title, const std::vector<std::string>& measures,
             const std::vector<Contender>& contenders, int rounds) {
    rounds = rounds_wanted.value_or(rounds);
    using Rounds = std::vector<double>;
    std::vector results(contenders.size(), std::vector<Rounds>(measures.size()));
    for (int round = 0; round < rounds; ++round) {
        Progress progress(title);
        for (std::size_t who = 0; who < contenders.size(); ++who) {
            progress.show(fmt::format("round {} of {}", round + 1, rounds));
            const std::vector<double> values = contenders[who].run();
            interrupt::throw_if_requested();
            for (std::size_t what = 0; what < measures.size(); ++what) {
                results[who][what].push_back(values.at(what));
            }
        }
    }
    Table table{{"<"}, {}};
    for (const std::string& measure : measures) {
        table.headings.insert(table.headings.end(), {measure + "\nmedian", "range", "ratio"});
    }
    table.headings.emplace_back("<to");
    for (std::size_t who = 0; who < contenders.size(); ++who) {
        const std::size_t peer = contenders[who].peer;
        Table::Row& row = table.rows.emplace_back(1, contenders[who].name);
        for (std::size_t what = 0; what < measures.size(); ++what) {
            const Rounds& own = results[who][what];
            Rounds ratios;
            std::ranges::transform(own, results[peer][what], std::back_inserter(ratios),
                                   std::divides());
            const bool has_ratio = peer != who && quantile(results[peer][what], 0) != 0;
            row.insert(row.end(), {figure(quantile(own, 0.5)),
                                   figure(quantile(own, 0)) + "-" + figure(quantile(own, 1)),
                                   has_ratio ? fmt::format("{:.2f}", quantile(ratios, 0.5)) : ""});
        }
        row.push_back(peer == who ? "" : contenders[peer].name);
    }
    fmt::print("\n{} ({} rounds)\n\n{}", title, rounds, table.text());
    std::fflush(stdout);
}

}  // namespace hoplax::bench
