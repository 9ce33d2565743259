#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

/// Like flows are named "voice#1", "voice#2" and so on. A report can take them together as "voice".
namespace hoplax {

inline std::string member_name(std::string_view group, std::size_t index) {
    return fmt::format("{}#{}", group, index + 1);
}

/// The name without its number, if it has one.
inline std::string_view group_of(std::string_view name) {
    const auto mark = name.find_last_not_of("0123456789");
    const bool numbered =
        mark != std::string_view::npos && name[mark] == '#' && mark + 1 < name.size();
    return numbered ? name.substr(0, mark) : name;
}

/// The name with `words` added before its number.
inline std::string extended_name(std::string name, std::string_view words) {
    return name.insert(group_of(name).size(), words);
}

}  // namespace hoplax
