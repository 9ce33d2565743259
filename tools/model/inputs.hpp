#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace hoplax::model {

/// One flag of a model.
struct Parameter {
    /// A time is in mean service times, and a rate is per mean service time.
    enum class Kind { number, count, time, rate, word };

    static Parameter number(std::string name, double least, double most, std::string help);
    static Parameter count(std::string name, double least, double most, std::string help);
    static Parameter time(std::string name, double least, double most, std::string help);
    static Parameter rate(std::string name, double least, double most, std::string help);
    static Parameter word(std::string name, std::vector<std::string_view> words, std::string help);

    Parameter or_else(std::string text) const;
    Parameter list() const;

    std::string name;
    Kind kind;
    double least;
    double most;
    std::string help;
    std::vector<std::string_view> words;
    std::string fallback;
    bool is_list = false;
};

/// A question to a model: the texts given for its parameters. Reading one checks it, and throws
/// an InputError if it is wrong or missing.
class Inputs {
public:
    /// The parameters must outlive this.
    explicit Inputs(const std::vector<Parameter>& parameters) : parameters_(&parameters) {}

    /// Takes "max_wait" for "max-wait" too.
    const Parameter& parameter(std::string_view name) const;

    void set(std::string_view name, std::string text);
    bool has(const std::string& name) const { return texts_.contains(name); }
    bool is_none(const std::string& name) const;

    double number(const std::string& name) const { return list(name).front(); }
    int count(const std::string& name) const { return static_cast<int>(number(name)); }
    std::vector<double> list(const std::string& name) const;
    std::string_view word(const std::string& name) const;

    /// Refuses what was given but never read, so that no flag is silently without effect.
    void refuse_unread() const;

    /// The mean service time, if there is a link to tell it.
    std::optional<double> service_seconds;
    /// False where a search needs only the means, and distributions would slow it.
    bool wants_distributions = true;

private:
    const std::string& text_of(const Parameter& parameter) const;
    double value_of(const Parameter& parameter, std::string_view text) const;

    const std::vector<Parameter>* parameters_;
    std::map<std::string, std::string> texts_;
    mutable std::set<std::string> read_;
};

}  // namespace hoplax::model
