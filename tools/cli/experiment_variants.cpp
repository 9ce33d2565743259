// The runs that an experiment's flags ask for, and their names.

#include "text/toml.hpp"
#include "tools/cli/experiment.hpp"
#include "tools/scenario/edit.hpp"

namespace hoplax::cli {
namespace {

std::string policy_of(const Node& file) {
    const Node* defaults = file.find("link_defaults");
    const auto links = file.items("link");
    const Node first =
        links.empty() ? Node().with_defaults(defaults) : links.front()->with_defaults(defaults);
    return first.find("policy") != nullptr ? first.at("policy").as_text() : "hl";
}

/// Of the flows. A link's `timing` is another matter: it converts what leaves.
bool sets_timing(std::string_view key) {
    return key == "timing" || (key.starts_with("flow") && key.ends_with(".timing"));
}

/// Gives the variant the key's value, in its name and its setup. Policies and timings are rivals
/// even if they come from a sweep.
void name_after(Experiment::Variant& variant, const std::string& key, const std::string& value,
                bool is_swept) {
    RunSetup& setup = variant.setup;
    if (key == "link_defaults.policy") {
        setup.policy = policy_of(variant.file);  // the links may have their own
    } else if (key == "policy" || key.ends_with(".policy")) {
        setup.policy = value;
    } else if (sets_timing(key)) {
        setup.timing = value;
    } else {
        setup.swept_key = key;
        setup.swept_value = value;
        setup.series = variant.name;
    }
    variant.name = is_swept          ? fmt::format("{} {}={}", variant.name, key, value)
                   : key == "policy" ? value
                                     : variant.name + ' ' + value;
}

}  // namespace

std::vector<Experiment::Variant> Experiment::variants() {
    constexpr std::size_t most_runs = 1000;
    if (const std::size_t runs = repeats_ * split_list(policies_).size() *
                                 split_list(timings_).size() *
                                 std::max<std::size_t>(sweep_.values.size(), 1);
        runs > most_runs) {
        throw InputError("that makes {} runs, and the limit is {}", runs, most_runs);
    }
    if (sweep_.key == "timing" && !timings_.empty()) {
        throw InputError("--sweep sets the timing, so leave out --timing");
    }
    Node file = changed_file();
    seed_text_ = file.find("seed") != nullptr ? file.at("seed").text : "1";
    file.read("title", own_title_);
    file.read("about", about_);
    if (wants_fit_) {
        fit(file);
    }
    const std::string policy = policies_.empty() ? policy_of(file) : "";
    std::vector<Variant> variants{{policy, file, {.policy = policy}}};
    // Each variant so far, with each of the values.
    const auto multiply = [&](const std::string& key, const std::vector<std::string>& values,
                              bool is_swept) {
        std::vector<Variant> more;
        for (const Variant& variant : variants) {
            for (const std::string& value : values) {
                Node setting = parse_setting(key + '=' + value);
                setting.where = is_swept ? setting.where : "--" + key;
                vary(more.emplace_back(variant).file, setting);
                name_after(more.back(), setting.key, value, is_swept);
            }
        }
        variants = std::move(more);
    };
    if (!policies_.empty()) {
        multiply("policy", split_list(policies_), false);
    }
    if (!timings_.empty()) {
        multiply("timing", split_list(timings_), false);
    }
    if (!sweep_.values.empty()) {
        multiply(sweep_.key, sweep_.values, true);
    }
    return variants;
}

}  // namespace hoplax::cli
