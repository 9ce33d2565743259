#include "tools/model/model.hpp"

#include <fmt/ranges.h>

#include "dataplane/sched/settings.hpp"
#include "os/log.hpp"
#include "os/output_file.hpp"
#include "text/json.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/cli/overwrite_guard.hpp"
#include "tools/model/print.hpp"
#include "tools/model/solve.hpp"
#include "tools/page/page.hpp"

namespace hoplax::cli {
namespace {

using model::Parameter;

constexpr std::size_t max_sweep_values = 1000;

/// The two sides of "KEY=VALUE".
std::pair<std::string, std::string> sides_of(const std::string& text) {
    const auto equals = text.find('=');
    if (equals == std::string::npos || equals == 0 || equals + 1 == text.size()) {
        throw InputError("\"{}\" should be a name, then =, then a value", text);
    }
    return {text.substr(0, equals), text.substr(equals + 1)};
}

/// "1,2,5" stands as it is. "1..9" or "1ms..9ms" is each whole number for a count, and else 21 even
/// steps.
std::vector<std::string> sweep_values(const Parameter& parameter, const std::string& text) {
    std::vector<std::string> values;
    if (const auto dots = text.find(".."); dots != std::string::npos) {
        const std::string unit = text.substr(text.find_last_of("0123456789.") + 1);
        const std::string first = text.substr(0, dots);
        const std::string last = text.substr(dots + 2);
        const double from = parse_number(
            first.substr(0, first.size() - (first.ends_with(unit) ? unit.size() : 0)), 0, 1e13);
        const double to = parse_number(last.substr(0, last.size() - unit.size()), from, 1e13);
        const double steps = parameter.kind == Parameter::Kind::count ? to - from : 20;
        for (int i = 0; i <= steps && values.size() <= max_sweep_values; ++i) {
            values.push_back(
                fmt::format("{:.8g}{}", from + (to - from) * i / std::max(steps, 1.0), unit));
        }
    } else {
        values = split_list(text);
    }
    if (values.empty() || values.size() > max_sweep_values) {
        throw InputError("--sweep takes from 1 to {} values", max_sweep_values);
    }
    return values;
}

class ModelOptions {
public:
    void add_options(Command& command, const model::Model& model) {
        model_ = &model;
        for (const Parameter& parameter : model.parameters) {
            command.add(
                {"--" + parameter.name, placeholder(parameter),
                 parameter.help +
                     (parameter.fallback.empty() ? "" : " (default: " + parameter.fallback + ")")},
                [this, &parameter](const std::string& text) { given_[parameter.name] = text; });
        }
        if (model.packets_per_service > 0) {
            command.add({"--link-rate", "RATE",
                         "With --packet-size: allows 5ms and 50/s, and prints the port's keys"},
                        link_rate_, parse_rate);
            command.add({"--packet-size", "BYTES", "The mean size of an IP packet"}, packet_size_,
                        parse_integer, 20, 65'535);
            command.add({"--overhead", "BYTES", "What the link adds to each packet (default: 38)"},
                        overhead_, parse_integer, 0, 1000);
        } else {
            printer_.time_unit = "the unit of the holding times";
        }
        command.add({"--sweep", "PARAMETER=VALUES",
                     "Answer for each of 1,2,5 or of 1..9; a list's items are joined by a colon"},
                    sweep_, sides_of);
        command.add({"--solve", "PARAMETER", "Find the value that meets the --target"}, unknown_);
        command.add(
            {"--target", "KEY=VALUE", "A figure, and what it should be: loss=0.01 or loss=1%"},
            target_, sides_of);
        command.flag("--distributions", distributions_, "Print the distributions too");
        add_json_flag(command, json_);
        command.add({"--html", "FILE", "Write a page with the table and plots"}, html_);
        guard_.add_option(command);
    }

    void run() {
        if (unknown_.empty() != target_.first.empty()) {
            throw InputError("--solve and --target go together");
        }
        guard_.check(html_, OverwriteGuard::Writes::results);
        if (json_ && html_ == "-") {
            throw InputError(
                "only one of --json and --html can go to standard output; name a file");
        }
        describe_link();
        model::Inputs inputs(model_->parameters);
        inputs.service_seconds = printer_.service_seconds;
        for (const auto& [name, text] : given_) {
            inputs.set(name, text);
        }
        sweep_.first.empty() ? print_one(inputs) : print_sweep(inputs);
    }

private:
    static std::string placeholder(const Parameter& parameter) {
        constexpr std::array names{"NUMBER", "N", "TIME", "RATE"};
        return parameter.kind == Parameter::Kind::word
                   ? fmt::format("{}", fmt::join(parameter.words, "|"))
                   : names.at(static_cast<std::size_t>(parameter.kind)) +
                         std::string(parameter.is_list ? ",..." : "");
    }

    void describe_link() {
        if (link_rate_.has_value() != packet_size_.has_value() || (overhead_ && !link_rate_)) {
            throw InputError("a link needs both --link-rate and --packet-size");
        }
        if (!link_rate_) {
            return;
        }
        printer_.link_lines = {fmt::format("rate = \"{}\"", rate_text(*link_rate_))};
        sched::Settings port;
        if (overhead_) {  // so it is not Ethernet, with its least frame
            port = {.overhead = *overhead_, .min_frame = 0};
            printer_.link_lines.push_back(fmt::format("overhead = {}", port.overhead));
            printer_.link_lines.emplace_back("min_frame = 0");
        }
        printer_.service_seconds = 8.0 * model_->packets_per_service *
                                   std::max(*packet_size_ + port.overhead, port.min_frame) /
                                   static_cast<double>(link_rate_->bits_per_second);
    }

    model::Target target() const {
        const auto& [key, text] = target_;
        if (text.ends_with('%')) {
            return {key, parse_number(text.substr(0, text.size() - 1), 0, 100) / 100,
                    model::Figure::Kind::probability};
        }
        const std::vector parameters{Parameter::time("target", 0, 1e18, "")};
        model::Inputs reader(parameters);
        reader.service_seconds = printer_.service_seconds;
        const bool is_in_ms = key.ends_with("_ms");
        reader.set("target", is_in_ms && to_number(text) ? text + "ms" : text);
        return {
            is_in_ms ? key.substr(0, key.size() - 3) : key, reader.number("target"),
            is_in_ms || !to_number(text) ? std::optional(model::Figure::Kind::time) : std::nullopt};
    }

    /// A parameter that was solved for comes first among the figures.
    model::Answer answer(model::Inputs inputs) const {
        if (unknown_.empty()) {
            return model_->answer(inputs);
        }
        const Parameter& unknown = inputs.parameter(unknown_);
        const std::vector<double> values = model::solve(*model_, inputs, unknown, target());
        inputs.set(unknown.name, fmt::format("{:.17g}", fmt::join(values, ",")));
        model::Answer result = model_->answer(inputs);
        std::string key = unknown.name;
        std::ranges::replace(key, '-', '_');
        using Kind = model::Figure::Kind;
        const Kind kind = unknown.kind == Parameter::Kind::count  ? Kind::count
                          : unknown.kind == Parameter::Kind::time ? Kind::time
                          : unknown.kind == Parameter::Kind::rate ? Kind::rate
                                                                  : Kind::number;
        std::erase_if(result.figures,
                      [&](const model::Figure& figure) { return figure.key == key; });
        for (std::size_t i = values.size(); i > 0; --i) {
            result.figures.insert(
                result.figures.begin(),
                {values.size() == 1 ? key : fmt::format("{}_{}", key, i), kind, values[i - 1]});
        }
        return result;
    }

    void print_one(const model::Inputs& inputs) const {
        const model::Answer result = answer(inputs);
        print(result, printer_.text(result, distributions_));
        print_notes(result.notes);
    }

    /// A value that the model refuses leaves a gap, with the reason.
    void print_sweep(model::Inputs inputs) const {
        const Parameter& swept = inputs.parameter(sweep_.first);
        if (!unknown_.empty() && &inputs.parameter(unknown_) == &swept) {
            throw InputError("--sweep and --solve need different parameters");
        }
        if (distributions_ && !json_) {
            throw InputError("a sweep gives its distributions with --json only");
        }
        model::Printer::Sweep sweep{swept.name, sweep_values(swept, sweep_.second)};
        std::vector<std::exception_ptr> refusals;
        for (std::string text : sweep.labels) {
            std::ranges::replace(text, ':', ',');
            inputs.set(swept.name, text);
            sweep.places.push_back(static_cast<double>(sweep.places.size() + 1));
            model::Answer& result = sweep.answers.emplace_back();
            try {
                if (swept.kind != Parameter::Kind::word && !inputs.is_none(swept.name)) {
                    sweep.places.back() = inputs.number(swept.name);
                }
                result = answer(inputs);
            } catch (const std::runtime_error& error) {
                result.notes.emplace_back(error.what());
                refusals.push_back(std::current_exception());
            }
        }
        if (refusals.size() == sweep.labels.size()) {
            std::rethrow_exception(refusals.front());
        }
        print(sweep, printer_.text(sweep));
        for (std::size_t i = 0; i < sweep.labels.size(); ++i) {
            print_notes(sweep.answers[i].notes, fmt::format("{}={}", swept.name, sweep.labels[i]));
        }
    }

    template <class Result>
    void print(const Result& result, const std::string& text) const {
        if (!html_.empty()) {
            write_file(html_,
                       html_page("hoplax model " + model_->name,
                                 "<p>" + html_text(model_->question + ' ' + model_->assumption) +
                                     "</p>\n" + printer_.html(result)));
        }
        if (json_) {
            print_json(printer_.json(result));
        } else if (html_ != "-") {
            write_file("-", text);
        }
    }

    const model::Model* model_ = nullptr;
    std::map<std::string, std::string> given_;
    std::optional<Rate> link_rate_;
    std::optional<std::uint32_t> packet_size_;
    std::optional<std::uint32_t> overhead_;
    std::pair<std::string, std::string> sweep_;
    std::string unknown_;
    std::pair<std::string, std::string> target_;
    bool distributions_ = false;
    bool json_ = false;
    std::string html_;
    OverwriteGuard guard_;
    model::Printer printer_;
};

void add_models(Command& models) {
    for (const model::Model& model : model::all_models()) {
        Command command = models.subcommand(model.name, model.question + ' ' + model.assumption);
        command.footer(
            fmt::format("{}Example: hoplax model {} {}",
                        model.packets_per_service > 0
                            ? "Bare times and rates are in terms of the mean service time.\n"
                            : "",
                        model.name, model.example));
        auto& options = command.state<ModelOptions>();
        options.add_options(command, model);
        command.action([&options] { options.run(); });
    }
}

}  // namespace
}  // namespace hoplax::cli

int main(int argc, char** argv) {
    hoplax::Command command("hoplax-model",
                            "Work out a deadline, a buffer or a threshold from a queueing model.");
    hoplax::cli::add_models(command);
    return command.run(argc, argv);
}
