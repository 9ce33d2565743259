#pragma once

#include "tools/cli/overwrite_guard.hpp"
#include "tools/report/print.hpp"

namespace hoplax::cli {

/// How a command gives out its runs: as tables, JSON, CSV or a page.
struct RunOutput {
    void add_options(Command& command);

    /// Refuses a file that cannot or should not be written, before any long work.
    void check(const std::vector<std::string>& inputs) const;

    /// The page gets the command and the version as well, and the JSON the keys of `more`. The
    /// terminal gets the page's `headline` last, if it has one. `own_csv` takes the place of the
    /// runs'. There need be no runs if there is a headline.
    void print(const Runs& runs, PageText page, const nlohmann::ordered_json& more,
               const std::string& own_csv = "") const;
    void print(const Runs& runs, PageText page) const;

    /// Whether standard output gets the tables.
    bool prints_tables() const { return !json && csv != "-" && html != "-"; }

    bool json = false;
    bool details = false;
    bool brief = false;
    bool links = false;
    std::string csv;
    std::string html;
    Percentiles percentiles;
    OverwriteGuard guard;
};

}  // namespace hoplax::cli
