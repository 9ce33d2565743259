#include "text/command_line.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "os/error.hpp"

namespace hoplax {
namespace {

/// Names a word that the command does not know, with the nearest one that it does.
void refuse_unknown_words(const CLI::App& command, const std::string& path) {
    const std::vector<std::string> unknown = command.remaining();
    if (unknown.empty()) {
        return;
    }
    const std::string word = unknown.front().substr(0, unknown.front().find('='));
    std::vector<std::string> known;
    if (word.starts_with('-')) {
        for (const CLI::Option* option : command.get_options()) {
            known.push_back(option->get_name());
        }
        std::erase_if(known, [](const std::string& name) { return !name.starts_with('-'); });
    } else {
        for (const CLI::App* subcommand : command.get_subcommands({})) {
            known.push_back(subcommand->get_name());
        }
    }
    const std::vector<std::string_view> names(known.begin(), known.end());
    throw InputError("`{}` does not take \"{}\"; {}", path, word,
                     names.empty() ? "see its --help" : suggestion(word, names));
}

/// From 2.4 on CLI11 refuses a positional named "HOST:PORT", so it gets its name afterwards.
struct Positional : CLI::Option {
    static std::string stand_in_for(const std::string& names) {
        return names.starts_with('-') ? names : "positional";
    }

    static CLI::Option* named(const std::string& names, CLI::Option* option) {
        if (!names.starts_with('-')) {
            option->*(&Positional::pname_) = names;
        }
        return option;
    }
};

std::string roff_text(std::string_view text) {
    std::string escaped = "\\&";
    for (const char c : text) {
        escaped += c == '-' ? "\\-" : (c == '\\' ? "\\e" : (c == '\n' ? " " : std::string(1, c)));
    }
    return escaped + '\n';
}

std::string roff_of(const CLI::App& command, const std::string& path) {
    std::string page = ".SS " + path + '\n' + roff_text(command.get_description());
    for (const CLI::Option* option : command.get_options()) {
        if (!option->get_group().empty() && option != command.get_help_ptr()) {
            page +=
                ".TP\n.B " +
                roff_text(option->get_name(option->get_positional(), !option->get_positional()) +
                          ' ' + option->get_type_name()) +
                roff_text(option->get_description());
        }
    }
    for (const CLI::App* subcommand : command.get_subcommands({})) {
        page += roff_of(*subcommand, path + ' ' + subcommand->get_name());
    }
    return page;
}

void print_manual_page(const CLI::App& program, const std::string& section) {
    fmt::print(".TH {0} {1} \"\" \"hoplax " HOPLAX_VERSION
               "\"\n.SH NAME\n{0} \\- {2}\n.SH USAGE\n{3}.SH EXIT STATUS\n"
               "0 on success, 2 for a wrong call or bad input, and 1 otherwise.\n.SH SEE ALSO\n"
               "The manual is in /usr/share/doc/hoplax\\-tools, and examples are in "
               "/usr/share/hoplax/examples.\n",
               program.get_name(), section, program.get_description(),
               roff_of(program, program.get_name()));
}

}  // namespace

Command::Command(const std::string& name, const std::string& help)
    : app_(std::make_shared<CLI::App>(help, name)),
      states_(std::make_shared<std::vector<std::shared_ptr<void>>>()) {
    app_->set_version_flag("--version", name + " " HOPLAX_VERSION);
}

Command::Command(const Command& parent, CLI::App* app)
    : app_(parent.app_, app), states_(parent.states_) {}

Command Command::subcommand(const std::string& name, const std::string& help) {
    app_->require_subcommand(1);
    CLI::App* child = app_->add_subcommand(name, help);
    child->require_subcommand(0, 0);
    return {*this, child};
}

void Command::footer(const std::string& text) {
    app_->footer(text);
}

void Command::action(std::function<void()> body) {
    app_->final_callback(std::move(body));
}

void Command::flag(const std::string& names, bool& target, const std::string& help) {
    app_->add_flag(names, target, help);
}

void Command::flag(const std::string& names, const std::string& help,
                   std::function<void()> if_given) {
    app_->add_flag_callback(names, std::move(if_given), help);
}

void Command::add(const Option& option, const Parse& parse) {
    const auto read = [parse, name = option.names, bare = option.bare](const std::string& text) {
        try {
            parse(text.empty() ? bare : text);
        } catch (const InputError& error) {
            throw InputError("{}: {}", name.substr(name.rfind(',') + 1), error.what());
        }
    };
    Positional::named(option.names, app_->add_option_function<std::string>(
                                        Positional::stand_in_for(option.names), read, option.help))
        ->type_name(option.value)
        ->type_size(option.bare.empty() ? 1 : 0, 1)
        ->required(option.required);
}

void Command::add(const Option& option, std::vector<std::string>& target) {
    Positional::named(option.names,
                      app_->add_option(Positional::stand_in_for(option.names), target, option.help))
        ->type_name(option.value)
        ->allow_extra_args(!option.names.starts_with('-'))
        ->required(option.required);
}

void Command::add(const Option& option, std::string& target) {
    add(option, [&target](const std::string& text) { target = text; });
}

std::vector<std::string> Command::names() const {
    std::vector<std::string> all;
    for (const CLI::Option* option : app_->get_options()) {
        all.push_back(option->get_name());
    }
    return all;
}

std::vector<std::string> Command::given() const {
    std::vector<std::string> some = names();
    std::erase_if(some, [this](const std::string& name) { return app_->count(name) == 0; });
    return some;
}

int Command::run(int argc, char** argv) {
    return exit_status_of([&] {
        if (argc == 3 && argv[1] == std::string_view("--manual-page")) {  // for the build
            print_manual_page(*app_, argv[2]);
            return;
        }
        try {
            app_->parse(argc, argv);
        } catch (const CLI::Success& request) {  // for help, or the version
            app_->exit(request);
        } catch (const CLI::ParseError& error) {
            std::string path = app_->get_name();
            for (const CLI::App* given = app_.get();; path += " " + given->get_name()) {
                refuse_unknown_words(*given, path);
                if (given->get_subcommands().empty()) {
                    break;
                }
                given = given->get_subcommands().front();
            }
            throw InputError("{}; see `{} --help`", error.what(), path);
        }
    });
}

}  // namespace hoplax
