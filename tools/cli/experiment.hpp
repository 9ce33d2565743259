#pragma once

#include "tools/cli/output.hpp"
#include "tools/report/repeats.hpp"
#include "tools/scenario/symmetric.hpp"
#include "tools/sim/fit.hpp"

namespace hoplax::cli {

/// A scenario file and the flags that vary it, which `lab` and `sim` share.
class Experiment {
public:
    /// One run's scenario, before it is read.
    struct Variant {
        std::string name;
        Node file;
        RunSetup setup;
    };

    void add_options(Command& command);

    /// One for each policy, timing and value of the sweep. With --fit, this runs the simulator.
    std::vector<Variant> variants();

    /// A scenario for each repeat. It prints each note on their traces once.
    std::vector<Scenario> read_repeats(const Variant& variant) {
        return read_seeds(variant, 0, repeats_);
    }
    /// The same for so many seeds, from so far beyond the scenario's own.
    std::vector<Scenario> read_seeds(const Variant& variant, std::size_t first, std::size_t count);
    std::vector<SymmetricScenario> read_symmetric_repeats(const Variant& variant) const;

    /// The repeats of one variant as one run.
    RunSummary pool(std::span<const RunSummary> repeats) const {
        return pool_repeats(repeats, output.percentiles);
    }

    /// Prints what the scenario says of itself, for reading while it runs.
    void introduce() const;

    /// The title, the method and the scenario's own words. `where` is such as "simulated".
    PageText page(std::string_view where) const;

    /// With that page, and the runs' verdict as the headline.
    void print(const Runs& runs, std::string_view where) const;

    std::uint64_t seed() const;

    /// Whether --load or --sweep does.
    bool sets_load() const { return flags_.find("load") != nullptr || sweep_.key == "load"; }

    /// The scenario file's name, without its folder and ending.
    std::string title() const;

    RunOutput output;

private:
    /// One key, and the values to run it with.
    struct Sweep {
        std::string key;
        std::vector<std::string> values;
    };

    Node changed_file() const;
    void fit(Node& file);
    Scenario read(const Node& file);
    static Node with_seed_of(std::size_t repeat, Node file);

    std::string path_;
    std::string policies_;
    std::string timings_;
    std::string trace_;
    std::vector<std::string> settings_;
    Sweep sweep_;
    Node flags_;
    Node trace_keys_;
    std::size_t repeats_ = 1;
    bool wants_fit_ = false;
    std::optional<Fit> fit_;
    std::string seed_text_;
    std::string own_title_;
    std::string about_;
    Notes noted_;
    LoadedTraces traces_;
    /// Of the variants that have been read.
    std::size_t reported_flows_ = 0;
};

}  // namespace hoplax::cli
