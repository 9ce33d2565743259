#include "text/json.hpp"

namespace hoplax {

std::string json_text(const Json& json, int indent) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

std::optional<Json> parse_json(std::string_view text, int deepest) {
    struct TooDeep {};
    const auto check_depth = [deepest](int depth, Json::parse_event_t, Json&) {
        if (depth > deepest) {
            throw TooDeep();
        }
        return true;
    };
    try {
        return Json::parse(text, check_depth, false);
    } catch (const TooDeep&) {
        return std::nullopt;
    }
}

Json parse_json(std::string_view text) {
    return Json::parse(text, nullptr, false);
}

}  // namespace hoplax
