#include <algorithm>
#include <charconv>

#include "os/utf8.hpp"
#include "tools/topology/graph_file.hpp"

namespace hoplax {
namespace {

/// What stands between '&' and ';'. GML has the entities of HTML for Latin-1.
std::optional<char32_t> entity_code(std::string_view name) {
    if (name.starts_with('#')) {
        const bool is_hex = name.starts_with("#x");
        std::uint32_t code = 0;
        const char* end = name.data() + name.size();
        const auto read =
            std::from_chars(name.data() + (is_hex ? 2 : 1), end, code, is_hex ? 16 : 10);
        const bool is_character = code != 0 && code < 0x11'0000 && code >> 11 != 0xd800 >> 11;
        return read.ptr == end && is_character ? std::optional<char32_t>(code) : std::nullopt;
    }
    static const std::vector<std::string_view> names = split_words(
        "amp quot apos lt gt nbsp "
        "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute "
        "Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc "
        "Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute "
        "ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide "
        "oslash ugrave uacute ucirc uuml yacute thorn yuml");
    constexpr std::u32string_view signs = U"&\"'<> ";
    const auto place = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    if (place == names.size()) {
        return std::nullopt;
    }
    return place < signs.size() ? signs[place] : static_cast<char32_t>(U'À' + place - signs.size());
}

/// An '&' that starts no entity stands for itself.
std::string without_entities(std::string_view text) {
    constexpr std::size_t longest_entity = 10;
    std::string plain;
    while (!text.empty()) {
        const std::size_t end =
            text.front() == '&' ? text.substr(0, longest_entity).find(';') : std::string_view::npos;
        const auto code =
            end != std::string_view::npos ? entity_code(text.substr(1, end - 1)) : std::nullopt;
        code ? append_utf8(plain, *code) : plain.push_back(text.front());
        text.remove_prefix(code ? end + 1 : 1);
    }
    return plain;
}

/// GML is a list of keys, each followed by a number, a "string" or a [ list ].
class GmlReader {
public:
    GmlReader(std::string_view text, const std::string& name) : rest_(text), name_(name) {}

    Node read() {
        Node file;
        read_list(file, 0);
        const auto is_graph = [](const Node& item) { return same_letters(item.key, "graph"); };
        if (const auto count = std::ranges::count_if(file.children, is_graph); count != 1) {
            throw InputError("{} {}", name_,
                             count == 0 ? "is neither GraphML nor GML: it has no \"graph [\""
                                        : "has more than one graph");
        }
        Node graph = std::move(*std::ranges::find_if(file.children, is_graph));
        graph.key.clear();
        graph.where = name_;
        return graph;
    }

private:
    std::string where() const { return fmt::format("{}:{}", name_, line_); }

    std::string_view take(std::size_t size) {
        const std::string_view taken = rest_.substr(0, size);
        line_ += std::ranges::count(taken, '\n');
        rest_.remove_prefix(taken.size());
        return taken;
    }

    /// Goes past white space and comments. False at the end.
    bool has_more() {
        do {
            take(rest_.starts_with('#') ? rest_.find_first_of("\r\n") : 0);
            take(rest_.find_first_not_of(" \t\r\n"));
        } while (rest_.starts_with('#'));
        return !rest_.empty();
    }

    std::string_view take_word() { return take(rest_.find_first_of(" \t\r\n[]\"")); }

    void read_list(Node& list, int depth) {
        while (has_more() && (depth == 0 || !rest_.starts_with(']'))) {
            if (++values_ > max_graph_values) {
                throw InputError("{}: a graph has at most {} nodes, edges and attributes", where(),
                                 max_graph_values);
            }
            const std::string_view line =
                rest_.substr(0, rest_.substr(0, 30).find_first_of("\r\n"));
            Node item{Node::Kind::value, std::string(take_word()), where(), {}, {}};
            if (item.key.empty() || (std::isalpha(static_cast<unsigned char>(item.key[0])) == 0 &&
                                     item.key[0] != '_')) {
                throw InputError("{}: {} at: {}", item.where,
                                 depth == 0 ? "this is neither GraphML nor GML,"
                                            : "a key is missing, or a quote before it,",
                                 line);
            }
            read_value(item, depth);
            list.children.push_back(std::move(item));
        }
        if (depth != 0 && take(1).empty()) {
            list.fail("its [ is not closed; is the file cut off?");
        }
    }

    void read_value(Node& item, int depth) {
        constexpr int deepest = 32;
        if (!has_more() || rest_.starts_with(']')) {
            item.fail("{}", depth == 0 ? "this is neither GraphML nor GML" : "it has no value");
        }
        if (rest_.starts_with('[')) {
            if (depth == deepest) {
                item.fail("lists nest at most {} deep", deepest);
            }
            take(1);
            item.kind = Node::Kind::table;
            read_list(item, depth + 1);
        } else if (rest_.starts_with('"')) {
            take(1);
            item.text = without_entities(take(rest_.find('"')));
            if (take(1).empty()) {
                item.fail("its quote is not closed");
            }
        } else {
            item.text = take_word();
        }
    }

    std::string_view rest_;
    const std::string& name_;
    std::ptrdiff_t line_ = 1;
    std::size_t values_ = 0;
};

}  // namespace

Node parse_gml(std::string_view text, const std::string& name) {
    return GmlReader(text, name).read();
}

}  // namespace hoplax
