#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

/// Lines for people, on standard error.
namespace hoplax::log {

/// `text` with controls, direction overrides and bytes that are not UTF-8 spelled out, so that it
/// cannot steer a terminal.
std::string printable(std::string_view text);
/// The same for JSON, whose meaning it keeps.
std::string printable_json(std::string_view json);

void write(std::string_view level, std::string_view text);

template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
    write("", fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
    write("warning: ", fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
    write("error: ", fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace hoplax::log
