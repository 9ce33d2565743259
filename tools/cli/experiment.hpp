#pragma once

#include "tools/cli/output.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax::cli {

/// A scenario file and the flags that vary it, which `lab` and `sim` share.
class Experiment {
public:
    /// One run's scenario, before it is read.
    struct Variant {
        std::string name;
        Node file;
    };

    void add_options(Command& command);

    /// One for each policy.
    std::vector<Variant> variants() const;

    /// Prints each note on its traces once.
    Scenario read(const Variant& variant);

    void print(const Runs& runs, std::string_view where) const;

    RunOutput output;

private:
    std::string path_;
    std::string policies_;
    std::string trace_;
    std::vector<std::string> settings_;
    Node flags_;
    Notes noted_;
};

}  // namespace hoplax::cli
