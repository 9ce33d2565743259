#include "tools/cli/console.hpp"

#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"

namespace hoplax::cli {

void print_json(const Json& json) {
    fmt::print("{}\n", log::printable_json(json_text(json, 2)));
}

void print_notes(const Notes& notes, std::string_view about) {
    for (const std::string& note : notes) {
        log::warning("{}{}{}", about, about.empty() ? "" : ": ", note);
    }
}

std::string cell(const Json& value) {
    if (value.is_number_float()) {
        return figure(value.get<double>());
    }
    return value.is_string() ? value.get<std::string>()
                             : (value.is_null() ? "-" : json_text(value));
}

}  // namespace hoplax::cli
