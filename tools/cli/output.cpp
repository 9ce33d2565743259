#include "tools/cli/output.hpp"

#include <filesystem>

#include "os/log.hpp"
#include "text/json.hpp"
#include "tools/cli/options.hpp"

namespace hoplax::cli {

void RunOutput::add_options(Command& command) {
    add_json_flag(command, json);
    command.add({.names = "--csv",
                 .value = "[FILE]",
                 .help = "Print CSV, or write it to a .csv file",
                 .bare = "-"},
                csv);
    command.add({"--html", "FILE", "Write a page with the tables and plots"}, html);
}

void RunOutput::check() const {
    if ((json ? 1 : 0) + (csv == "-" ? 1 : 0) + (html == "-" ? 1 : 0) > 1) {
        throw InputError(
            "only one of --json, --csv and --html can go to standard output; name a file");
    }
    for (const std::filesystem::path path : {csv, html}) {
        const auto folder = path.has_parent_path() ? path.parent_path() : ".";
        if (!path.empty() && path != "-" &&
            access((std::filesystem::exists(path) ? path : folder).c_str(), W_OK) != 0) {
            throw InputError("cannot write {}: {}", path.string(), error_text());
        }
    }
}

void RunOutput::print(const Runs& runs, std::string_view title, std::string_view lead) const {
    if (json) {
        print_json(runs_json(runs));
    } else if (prints_tables()) {
        fmt::print("{}\n{}", delay_table(runs).text(),
                   details ? detail_table(runs).text() + '\n' : "");
        for (const std::string& line : table_legend(runs)) {
            fmt::print("{}\n", line);
        }
    }
    std::fflush(stdout);
    for (const std::string& note : run_notes(runs)) {
        log::info("{}", note);
    }
    if (!csv.empty()) {
        write_file(csv, runs_csv(runs));
    }
    if (!html.empty()) {
        write_file(html, runs_html(runs, title, lead));
        log::info("the page with the plots is {}", html);
    }
}

}  // namespace hoplax::cli
