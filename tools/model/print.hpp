#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/table.hpp"
#include "tools/model/model.hpp"

/// Answers as text, JSON and pages. With `service_seconds`, times are also given in milliseconds.
namespace hoplax::model {

class Printer {
public:
    /// One answer for each value of a parameter.
    struct Sweep {
        std::string parameter;
        std::vector<std::string> labels;
        /// Where each stands on a plot.
        std::vector<double> places;
        std::vector<Answer> answers;
    };

    std::string text(const Answer& answer, bool with_distributions) const;
    nlohmann::ordered_json json(const Answer& answer) const;
    std::string html(const Answer& answer) const;

    std::string text(const Sweep& sweep) const;
    nlohmann::ordered_json json(const Sweep& sweep) const;
    std::string html(const Sweep& sweep) const;

    std::optional<double> service_seconds;
    /// Of bare times.
    std::string time_unit = "mean service times";
    /// The port's keys that describe the link.
    std::vector<std::string> link_lines;

private:
    std::string value_text(const Figure& figure) const;
    std::vector<std::string> port_lines(const Answer& answer) const;
    Table table(const Answer& answer) const;
    Table table(const Sweep& sweep) const;
};

}  // namespace hoplax::model
