#include "text/prose.hpp"

#include <algorithm>
#include <sstream>

#include "os/log.hpp"

namespace hoplax {
namespace {

std::string filled(const std::string& paragraph) {
    constexpr std::size_t width = 80;
    std::istringstream words(paragraph);
    std::string text;
    std::size_t column = 0;
    for (std::string word; words >> word; column += word.size()) {
        if (column != 0) {
            const bool fits = column + 1 + word.size() <= width;
            text += fits ? ' ' : '\n';
            column = fits ? column + 1 : 0;
        }
        text += word;
    }
    return text;
}

}  // namespace

std::vector<std::string> paragraphs_of(std::string_view text) {
    std::vector<std::string> paragraphs;
    std::istringstream lines{std::string(text)};
    bool is_open = false;
    for (std::string line; std::getline(lines, line);) {
        line.erase(line.find_last_not_of(" \t\r") + 1);
        std::ranges::replace(line, '\t', ' ');
        if (!line.empty()) {
            (is_open ? paragraphs.back() += '\n' : paragraphs.emplace_back()) += line;
        }
        is_open = !line.empty();
    }
    return paragraphs;
}

std::string wrapped(std::string_view text) {
    std::string all;
    for (const std::string& paragraph : paragraphs_of(text)) {
        const std::string shown = log::printable(paragraph);
        all += all.empty() ? "" : "\n";
        all += (shown.starts_with(' ') ? shown : filled(shown)) + '\n';
    }
    return all;
}

}  // namespace hoplax
