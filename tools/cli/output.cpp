#include "tools/cli/output.hpp"

#include <filesystem>
#include <fstream>

#include "os/log.hpp"
#include "text/json.hpp"
#include "text/prose.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/report/print_links.hpp"
#include "tools/report/sweep.hpp"

namespace hoplax::cli {
namespace {

/// Pages are passed on, so files are named without their folders.
std::string own_command() {
    std::ifstream words("/proc/self/cmdline");
    std::string command;
    for (std::string word; std::getline(words, word, '\0');) {
        word = word.starts_with('/') ? std::filesystem::path(word).filename().string() : word;
        const std::string_view quote = word.find(' ') == std::string::npos ? "" : "'";
        command += fmt::format("{1}{2}{0}{2}", word, command.empty() ? "" : " ", quote);
    }
    return command;
}

void print_wide_tables(const Runs& runs, bool details) {
    fmt::print("{}\n{}", delay_table(runs).text(), details ? detail_table(runs).text() + '\n' : "");
    if (const Table calls = calls_table(runs); !calls.rows.empty()) {
        fmt::print("{}\n", calls.text());
    }
    for (const std::string& line : table_legend(runs)) {
        fmt::print("{}\n", line);
    }
}

void print_tables(const Runs& runs, const RunOutput& output) {
    if (output.brief) {
        fmt::print("\n");
        for (const std::string& line : policy_legend(runs)) {
            fmt::print("{}", wrapped(line));
        }
        fmt::print("\n{}{}", missed_table(runs).text(), output.details ? "\n" : "");
    }
    if (!output.brief || output.details) {
        print_wide_tables(runs, output.details);
    }
    if (const Table links = output.details || output.links ? links_table(runs) : Table();
        !links.rows.empty()) {
        fmt::print("\n{}", links.text());
    }
    if (!output.brief && is_sweep(runs)) {
        fmt::print("\n{}{}", missed_table(runs).text(),
                   output.html.empty() ? "\nAdd --html FILE for the plots.\n" : "");
    }
    if (const std::string line = on_bottleneck(runs); !line.empty()) {
        fmt::print("\n{}", wrapped(line));
    }
}

}  // namespace

void RunOutput::add_options(Command& command) {
    add_json_flag(command, json);
    command.add({.names = "--csv",
                 .value = "[FILE]",
                 .help = "Print CSV, or write it to a .csv file",
                 .bare = "-"},
                csv);
    command.add({"--html", "FILE", "Write a page with the tables and plots"}, html);
    command.add({"--percentiles", "P,Q", "Show these, such as 50,99.99"}, percentiles,
                Percentile::parse_list);
    guard.add_option(command);
}

void RunOutput::check(const std::vector<std::string>& inputs) const {
    if ((json ? 1 : 0) + (csv == "-" ? 1 : 0) + (html == "-" ? 1 : 0) > 1) {
        throw InputError(
            "only one of --json, --csv and --html can go to standard output; name a file");
    }
    if (!csv.empty() && csv == html) {
        throw InputError("--csv and --html name the same file");
    }
    for (const std::filesystem::path path : {csv, html}) {
        guard.check(path, OverwriteGuard::Writes::results, inputs);
        const auto folder = path.has_parent_path() ? path.parent_path() : ".";
        if (!path.empty() && path != "-" &&
            access((std::filesystem::exists(path) ? path : folder).c_str(), W_OK) != 0) {
            throw InputError("cannot write {}: {}", path.string(), error_text());
        }
    }
}

void RunOutput::print(const Runs& runs, PageText page) const {
    print(runs, std::move(page), Json::object());
}

void RunOutput::print(const Runs& runs, PageText page, const Json& more,
                      const std::string& own_csv) const {
    const auto print_run_notes = [&] {
        std::fflush(stdout);
        for (const std::string& note : run_notes(runs)) {
            log::info("{}", note);
        }
    };
    if (brief) {  // they would part the short table from the headline
        print_run_notes();
    }
    if (json) {
        Json all = runs_json(runs);
        all.update(more);
        print_json(all);
    } else if (prints_tables() && !runs.empty()) {
        print_tables(runs, *this);
    }
    if (!brief) {
        print_run_notes();
    }
    if (prints_tables() && !page.headline.empty()) {
        fmt::print("\n{}", wrapped(page.headline));
    }
    std::fflush(stdout);
    if (!csv.empty()) {
        write_file(csv, own_csv.empty() ? runs_csv(runs) : own_csv);
    }
    if (!html.empty() && !(runs.empty() && page.headline.empty())) {
        page.method.push_back(
            fmt::format("Made by hoplax {}, with: {}", HOPLAX_VERSION, own_command()));
        write_file(html, runs_html(runs, page));
        log::info("the page with the plots is {}", html);
    }
}

}  // namespace hoplax::cli
