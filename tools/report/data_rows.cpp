#include "tools/report/data_rows.hpp"

#include <cmath>

#include "text/csv.hpp"

namespace hoplax {
namespace {

Json text_or_null(const std::string& text) {
    return text.empty() ? Json() : Json(text);
}

/// A number where it is one, so that a plotting program takes it for one.
Json swept_value(const RunSetup& setup) {
    const std::optional<double> number = to_number(setup.swept_value);
    if (!number || !std::isfinite(*number)) {
        return setup.swept_value;
    }
    const Json exact = parse_json(setup.swept_value);
    return exact.is_number() ? exact : Json(*number);
}

}  // namespace

Json setup_json(const RunSetup& setup) {
    return {{"policy", text_or_null(setup.policy)},
            {"timing", text_or_null(setup.timing)},
            {"swept", setup.swept_key.empty()
                          ? Json()
                          : Json{{"key", setup.swept_key}, {"value", swept_value(setup)}}},
            {"prediction", setup.is_prediction}};
}

Json setup_columns(const RunSetup& setup, bool has_predictions) {
    Json row = Json::object();
    if (!setup.policy.empty()) {
        row["policy"] = setup.policy;
    }
    if (!setup.timing.empty()) {
        row["timing"] = setup.timing;
    }
    if (!setup.swept_key.empty()) {
        row[setup.swept_key] = swept_value(setup);
    }
    if (has_predictions) {
        row["prediction"] = setup.is_prediction;
    }
    return row;
}

void flatten(const Json& json, const std::string& prefix, std::string& names, std::string& cells) {
    for (const auto& [key, value] : json.items()) {
        if (value.is_object()) {
            flatten(value, prefix + key + '_', names, cells);
        } else if (!value.is_array()) {
            names += ',' + csv_text(prefix + key);
            cells += ',' + (value.is_string() ? csv_text(value.get<std::string>())
                            : value.is_null() ? ""
                                              : json_text(value));
        }
    }
}

}  // namespace hoplax
