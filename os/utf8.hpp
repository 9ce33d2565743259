#pragma once

#include <string>
#include <string_view>

namespace hoplax {

bool is_utf8(std::string_view text);

void append_utf8(std::string& text, char32_t code);

/// The same text in UTF-8.
std::string from_windows_1252(std::string_view text);

}  // namespace hoplax
