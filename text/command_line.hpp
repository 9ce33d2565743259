#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "text/units.hpp"

namespace CLI {
class App;
}

namespace hoplax {

/// A program's command line, or a subcommand of it, on CLI11. Values are read by the functions
/// of units.hpp, so they look the same here as in a file.
///
/// Names without a dash are positional. Targets must outlive `run`: `state` makes ones that do.
class Command {
public:
    using Parse = std::function<void(const std::string&)>;

    struct Option {
        std::string names;
        /// What the help shows for the value, such as "FILE".
        std::string value;
        std::string help;
        bool required = false;
        /// The value if the option is given without one. Empty if it must have one.
        std::string bare;
    };

    Command(const std::string& name, const std::string& help);

    Command subcommand(const std::string& name, const std::string& help);
    void footer(const std::string& text);

    /// What to do if this is the command that was given.
    void action(std::function<void()> body);

    template <class State>
    State& state() {
        const auto made = std::make_shared<State>();
        states_->push_back(made);
        return *made;
    }

    void flag(const std::string& names, bool& target, const std::string& help);
    void flag(const std::string& names, const std::string& help, std::function<void()> if_given);
    void add(const Option& option, const Parse& parse);
    /// An option that may be given many times.
    void add(const Option& option, std::vector<std::string>& target);
    void add(const Option& option, std::string& target);

    /// `parse` gets the text and `limits`, and gives the value for `target`.
    template <class Target, class Parser, class... Limits>
    void add(const Option& option, Target& target, Parser parse, Limits... limits) {
        add(option, [&target, parse, limits...](const std::string& text) {
            assign(target, parse(text, limits...));
        });
    }

    /// The long names of the options that were given.
    std::vector<std::string> given() const;

    /// The long names of all its options so far.
    std::vector<std::string> names() const;

    /// Reads the arguments, runs the action, and returns the exit status.
    int run(int argc, char** argv);

private:
    Command(const Command& parent, CLI::App* app);

    template <class Target, class Value>
    static void assign(Target& target, Value value) {
        target = static_cast<Target>(value);
    }

    template <class Target, class Value>
    static void assign(std::optional<Target>& target, Value value) {
        target = static_cast<Target>(value);
    }

    std::shared_ptr<CLI::App> app_;
    std::shared_ptr<std::vector<std::shared_ptr<void>>> states_;
};

}  // namespace hoplax
