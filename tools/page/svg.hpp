#pragma once

#include <fmt/core.h>

#include "tools/page/point.hpp"

namespace hoplax {

/// A picture that stands on its own, in a page or in a file.
inline std::string svg_picture(double width, double height, std::string_view body) {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {:.0f} {:.0f}" role="img" )"
        R"(font-family="Helvetica, Arial, sans-serif" font-size="12">{}</svg>)",
        width, height, body);
}

/// `markup` is not escaped here.
inline std::string text_at(double x, double y, std::string_view anchor, std::string_view markup) {
    return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                       markup);
}

}  // namespace hoplax
