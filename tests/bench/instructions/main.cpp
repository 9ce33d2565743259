// Counts the worker's instructions for each packet under callgrind, and holds them to a budget.

#include <fmt/ranges.h>

#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "os/error.hpp"
#include "os/interrupt.hpp"
#include "tests/bench/instructions/profile.hpp"
#include "tests/bench/targets.hpp"
#include "text/command_line.hpp"
#include "text/table.hpp"

namespace hoplax::bench {
namespace {

constexpr std::string_view budgets_file = "tests/bench/instructions/budgets.txt";
constexpr double tolerance = 0.05;

using Budgets = std::map<std::string, double>;

struct Count {
    std::string row;
    Profile profile;
    double packets = 0;

    double each(std::uint64_t instructions) const {
        return static_cast<double>(instructions) / packets;
    }
};

/// A `file` that is `by_caller` is what a Profile needs, and the other is for people.
Reading run_callgrind(const Target& target, const std::string& file, bool by_caller) {
    test::Words command = loop_command(target.trial, std::chrono::seconds(1'800'000'000));
    if (by_caller) {
        command.insert(command.begin(),
                       {"--separate-callers=40", "--separate-recs=1", "--compress-strings=no"});
    } else {
        command.insert(command.begin(), {"--dump-instr=yes", "--collect-jumps=yes"});
    }
    command.insert(command.begin(), {"valgrind", "--quiet", "--tool=callgrind",
                                     "--instr-atstart=no", "--callgrind-out-file=" + file});
    return reading_in(run_command(command));
}

Count count_of(const Target& target) {
    const test::Scratch scratch;
    const std::string path = scratch.write("callgrind.out", "");
    const Reading reading = run_callgrind(target, path, true);
    target.trial.check(reading);
    std::ifstream file(path);
    Count count{target.name, read_profile(file), reading.at("rx_packets")};
    if (count.profile.steps.empty() || count.profile.drivers == 0) {
        throw Failure("callgrind saw no steps or no drivers");
    }
    return count;
}

Budgets read_budgets() {
    std::istringstream lines(test::read_file(test::in_source(budgets_file)));
    Budgets budgets;
    for (std::string line, row; std::getline(lines, line);) {
        if (std::istringstream fields(line); fields >> row && !row.starts_with('#')) {
            fields >> budgets[row];
        }
    }
    return budgets;
}

void write_budgets(const Budgets& budgets) {
    std::ofstream file(test::in_source(budgets_file));
    file << "# The worker's own instructions for each packet, from `./run bench instructions "
            "--record`.\n# A commit that raises one says why.\n";
    for (const Target& target : all_targets()) {
        if (budgets.contains(target.name)) {
            file << fmt::format("{:<13} {:.1f}\n", target.name, budgets.at(target.name));
        }
    }
    if (!file.flush()) {
        throw Failure("cannot write {}", budgets_file);
    }
}

Table table_of(const std::vector<Count>& counts, const Budgets& budgets) {
    Table table{{"<"}, {}};
    std::set<std::string> steps;
    for (const Count& count : counts) {
        table.headings.push_back(count.row);
        for (const auto& [name, instructions] : count.profile.steps) {
            steps.insert(name);
        }
    }
    const auto add = [&](const std::string& title, const auto& instructions_in) {
        Table::Row& row = table.rows.emplace_back(1, title);
        for (const Count& count : counts) {
            const std::uint64_t instructions = std::invoke(instructions_in, count.profile);
            row.push_back(instructions == 0 ? "" : fmt::format("{:.1f}", count.each(instructions)));
        }
    };
    for (const std::string& step : steps) {
        add("step " + step, [&](Profile profile) { return profile.steps[step]; });
    }
    add("the queue", &Profile::queue);
    add("the rest", &Profile::rest);
    add("OUR OWN", &Profile::own);
    Table::Row& allowed = table.rows.emplace_back(1, "its budget");
    for (const Count& count : counts) {
        allowed.push_back(budgets.contains(count.row) ? fmt::format("{:.1f}", budgets.at(count.row))
                                                      : "none");
    }
    add("libc", &Profile::libc);
    add("the drivers", &Profile::drivers);
    add("the benchmark", &Profile::benchmark);
    add("IN ALL", &Profile::all);
    return table;
}

bool is_in_ci() {
    return std::getenv("CI") != nullptr;  // NOLINT(concurrency-mt-unsafe)
}

bool is_debian_12() {
    const std::string release =
        std::filesystem::exists("/etc/os-release") ? test::read_file("/etc/os-release") : "";
    return release.find("\nID=debian\n") != std::string::npos &&
           release.find("\nVERSION_ID=\"12\"\n") != std::string::npos;
}

/// Why the counts here cannot be compared with the budgets, if they cannot.
std::optional<std::string> misfit() {
    if (!is_debian_12()) {
        return "this is not Debian 12";
    }
#if defined(__clang__) || __GNUC__ != 12
    return "the compiler is not GCC 12";
#elif !HOPLAX_DEFAULT_BUILD
    return "the build's options are not the default ones";
#else
    return __builtin_cpu_supports("avx2") ? std::nullopt
                                          : std::optional("this processor has no AVX2");
#endif
}

std::vector<std::string> complaints_about(const std::vector<Count>& counts,
                                          const Budgets& budgets) {
    std::vector<std::string> complaints;
    for (const Count& count : counts) {
        const auto budget = budgets.find(count.row);
        const std::string record = fmt::format("`./run bench instructions {} --record`", count.row);
        if (budget == budgets.end()) {
            complaints.push_back(fmt::format("{} has no budget; run {}", count.row, record));
        } else if (const double change = count.each(count.profile.own()) / budget->second - 1;
                   change > tolerance) {
            complaints.push_back(
                fmt::format("{} is {:.1f}% above its budget; win that back, or run {} and say why "
                            "in the commit",
                            count.row, 100 * change, record));
        } else if (change < -tolerance) {
            complaints.push_back(
                fmt::format("{} is {:.1f}% below its budget; keep the gain with {}", count.row,
                            -100 * change, record));
        }
    }
    return complaints;
}

struct Counting {
    std::vector<std::string> rows;
    std::string kept_in;
    bool records = false;

    void run(const std::vector<Target>& targets) const {
        const auto why_not = misfit();
        if (why_not && records) {
            throw Failure("budgets cannot be recorded here, as {}", *why_not);
        }
        std::vector<Count> counts;
        std::vector<std::string> complaints;
        for (const Target& target : targets) {
            try {
                counts.push_back(count_of(target));
                keep_profile(target);
            } catch (const Failure& error) {
                complaints.push_back(
                    fmt::format("{} cannot be counted: {}", target.name, error.what()));
            }
            interrupt::throw_if_requested();
        }
        Budgets budgets = read_budgets();
        fmt::print("Instructions for each packet\n\n{}", table_of(counts, budgets).text());
        if (records) {
            for (const Count& count : counts) {
                budgets[count.row] = count.each(count.profile.own());
            }
            write_budgets(budgets);
            fmt::print("\nRecorded in {}.\n", budgets_file);
        } else if (!why_not) {
            std::ranges::copy(complaints_about(counts, budgets), std::back_inserter(complaints));
        } else if (is_in_ci() && is_debian_12()) {
            complaints.push_back("CI must judge the counts, but " + *why_not);
        } else {
            fmt::print("\nThe counts are not judged, as {}.\n", *why_not);
        }
        std::fflush(stdout);
        if (!complaints.empty()) {
            throw Failure("{}", fmt::join(complaints, "\n"));
        }
    }

    void keep_profile(const Target& target) const {
        if (!kept_in.empty()) {
            std::filesystem::create_directories(kept_in);
            run_callgrind(target, fmt::format("{}/callgrind.out.{}", kept_in, target.name), false);
        }
    }
};

}  // namespace
}  // namespace hoplax::bench

int main(int argc, char** argv) {
    using namespace hoplax;
    const std::vector<bench::Target> all = bench::all_targets();
    std::vector<std::string_view> names;
    std::ranges::transform(all, std::back_inserter(names), &bench::Target::name);

    bench::Counting counting;
    Command command("hoplax-instructions", "Counts the worker's instructions for each packet.");
    command.add({"ROW", "", fmt::format("Some of {} (default: all)", fmt::join(names, ", "))},
                counting.rows);
    command.add({"--keep", "FOLDER", "Leave a file of callgrind's for each row there"},
                counting.kept_in);
    command.flag("--record", counting.records, "Make the counts the budgets");
    command.action([&] {
        interrupt::catch_signals();
        std::vector<bench::Target> chosen;
        for (const std::string& row : counting.rows) {
            chosen.push_back(all[parse_choice(row, names)]);
        }
        counting.run(chosen.empty() ? all : chosen);
    });
    return command.run(argc, argv);
}
