#pragma once

#include <string>
#include <vector>

/// Text for people. Blank lines part its paragraphs, and one that is indented keeps its layout, as
/// a picture must.
namespace hoplax {

std::vector<std::string> paragraphs_of(std::string_view text);

/// For a terminal: printable, in lines of up to 80 characters where the words allow it.
std::string wrapped(std::string_view text);

}  // namespace hoplax
