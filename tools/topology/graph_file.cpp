#include "tools/topology/graph_file.hpp"

#include "os/line_reader.hpp"
#include "os/plain_file.hpp"
#include "os/utf8.hpp"

namespace hoplax {
namespace {

/// Not line by line unless it is UTF-16, since a program may write a whole graph on one line.
std::string whole_text(InputFile file) {
    std::string text;
    if (file.peek(4).substr(0, 4).find('\0') != std::string_view::npos) {
        LineReader lines(std::move(file));
        while (const auto line = lines.next()) {
            text.append(*line).push_back('\n');
        }
        return text;
    }
    file.skip(file.peek(3).starts_with("\xef\xbb\xbf") ? 3 : 0);
    for (std::string_view part; !(part = file.peek(1)).empty(); file.skip(part.size())) {
        text += part;
    }
    return is_utf8(text) ? text : from_windows_1252(text);
}

}  // namespace

Node load_graph(const std::string& path) {
    const std::string text = whole_text(open_plain_file(path, max_graph_file_size));
    const std::size_t start = std::min(text.find_first_not_of(" \t\r\n"), text.size());
    if (text[start] == '{' || text.find('\0') != std::string::npos) {
        throw InputError("{} is neither GraphML nor GML", path);
    }
    return text[start] == '<' ? parse_graphml(text, path) : parse_gml(text, path);
}

}  // namespace hoplax
