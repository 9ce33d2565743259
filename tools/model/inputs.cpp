#include "tools/model/inputs.hpp"

#include <algorithm>

#include "os/error.hpp"
#include "text/units.hpp"

namespace hoplax::model {

Parameter Parameter::number(std::string name, double least, double most, std::string help) {
    return {std::move(name), Kind::number, least, most, std::move(help)};
}

Parameter Parameter::count(std::string name, double least, double most, std::string help) {
    return {std::move(name), Kind::count, least, most, std::move(help)};
}

Parameter Parameter::time(std::string name, double least, double most, std::string help) {
    return {std::move(name), Kind::time, least, most, std::move(help)};
}

Parameter Parameter::rate(std::string name, double least, double most, std::string help) {
    return {std::move(name), Kind::rate, least, most, std::move(help)};
}

Parameter Parameter::word(std::string name, std::vector<std::string_view> words, std::string help) {
    return {std::move(name), Kind::word, 0, 0, std::move(help), std::move(words)};
}

Parameter Parameter::or_else(std::string text) const {
    Parameter copy = *this;
    copy.fallback = std::move(text);
    return copy;
}

Parameter Parameter::list() const {
    Parameter copy = *this;
    copy.is_list = true;
    return copy;
}

const Parameter& Inputs::parameter(std::string_view name) const {
    std::string wanted(name);
    std::ranges::replace(wanted, '_', '-');
    std::vector<std::string_view> names;
    for (const Parameter& known : *parameters_) {
        if (known.name == wanted) {
            return known;
        }
        names.emplace_back(known.name);
    }
    throw InputError("the model has no parameter \"{}\"; {}", name, suggestion(wanted, names));
}

void Inputs::set(std::string_view name, std::string text) {
    texts_[parameter(name).name] = std::move(text);
}

bool Inputs::is_none(const std::string& name) const {
    read_.insert(name);
    return has(name) && (texts_.at(name) == "none" || texts_.at(name) == "inf");
}

std::vector<double> Inputs::list(const std::string& name) const {
    const Parameter& wanted = parameter(name);
    const std::string& text = text_of(wanted);
    std::vector<double> values;
    try {
        for (const std::string& part :
             wanted.is_list && !text.empty() ? split_list(text) : std::vector{text}) {
            values.push_back(value_of(wanted, part));
        }
    } catch (const InputError& error) {
        throw InputError("--{}: {}", name, error.what());
    }
    return values;
}

std::string_view Inputs::word(const std::string& name) const {
    const Parameter& wanted = parameter(name);
    const std::string& text = text_of(wanted);
    try {
        return wanted.words[parse_choice(text, wanted.words)];
    } catch (const InputError& error) {
        throw InputError("--{}: {}", name, error.what());
    }
}

void Inputs::refuse_unread() const {
    for (const auto& [name, text] : texts_) {
        if (!read_.contains(name)) {
            throw InputError("--{} has no meaning together with the other flags", name);
        }
    }
}

const std::string& Inputs::text_of(const Parameter& parameter) const {
    read_.insert(parameter.name);
    if (has(parameter.name)) {
        return texts_.at(parameter.name);
    }
    if (parameter.fallback.empty()) {
        throw InputError("--{} is needed. {}", parameter.name, parameter.help);
    }
    return parameter.fallback;
}

double Inputs::value_of(const Parameter& parameter, std::string_view text) const {
    using Kind = Parameter::Kind;
    if (parameter.kind == Kind::count) {
        return static_cast<double>(parse_integer(text, static_cast<std::int64_t>(parameter.least),
                                                 static_cast<std::int64_t>(parameter.most)));
    }
    const bool has_unit = parameter.kind == Kind::rate
                              ? text.ends_with("/s")
                              : parameter.kind == Kind::time && !text.empty() &&
                                    std::isdigit(static_cast<unsigned char>(text.front())) != 0 &&
                                    !to_number(text);
    if (!has_unit) {
        return parse_number(text, parameter.least, parameter.most);
    }
    const double given = parameter.kind == Kind::rate
                             ? parse_number(text.substr(0, text.size() - 2), 0, 1e12)
                             : in_seconds(parse_duration(text));
    if (!service_seconds) {
        throw InputError(
            "\"{}\" has a unit, which needs --link-rate and --packet-size; a bare number is in "
            "mean service times",
            text);
    }
    const double value =
        parameter.kind == Kind::rate ? given * *service_seconds : given / *service_seconds;
    if (value < parameter.least || value > parameter.most) {
        throw InputError(
            "on this link {} is {:g} in terms of the service time, and must be from {:g} to {:g}",
            text, value, parameter.least, parameter.most);
    }
    return value;
}

}  // namespace hoplax::model
