#pragma once

#include "tools/page/network_map.hpp"
#include "tools/page/plot.hpp"

namespace hoplax {

/// A whole HTML page that needs no other file, and runs no script.
std::string html_page(std::string_view title, std::string_view body);

/// The plot with its caption, and a link that saves it as an SVG file. Nothing, if it is empty.
std::string html_figure(const Plot& plot, std::string_view caption);
std::string html_figure(const NetworkMap& map, std::string_view caption);

/// Nothing, if there are no items. `style` is its class.
std::string html_list(const std::vector<std::string>& items, std::string_view style);

}  // namespace hoplax
