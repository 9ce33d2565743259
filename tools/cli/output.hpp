#pragma once

#include "text/command_line.hpp"
#include "tools/report/print.hpp"

namespace hoplax::cli {

/// How `report`, `sim` and `lab` give out their runs.
struct RunOutput {
    void add_options(Command& command);

    /// Refuses a file that cannot be written, before any long work.
    void check() const;

    /// `lead` is HTML for the top of the page.
    void print(const Runs& runs, std::string_view title, std::string_view lead = {}) const;

    /// Whether standard output gets the tables.
    bool prints_tables() const { return !json && csv != "-" && html != "-"; }

    bool json = false;
    bool details = false;
    std::string csv;
    std::string html;
};

}  // namespace hoplax::cli
