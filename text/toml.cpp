#include "text/toml.hpp"

#include <toml++/toml.h>

#include <algorithm>

#include "os/line_reader.hpp"

namespace hoplax {
namespace {

/// Keys with this many parts would take the parser's whole stack.
constexpr std::ptrdiff_t max_dots_in_key = 64;

/// With `has_lines`, the place gets the value's line.
Node convert(const toml::node& from, std::string key, const std::string& name, bool has_lines) {
    Node node;
    node.key = std::move(key);
    node.where =
        has_lines ? fmt::format("{}:{}", name, std::max(from.source().begin.line, 1U)) : name;
    if (const auto* table = from.as_table()) {
        std::vector<std::pair<std::string, const toml::node*>> in_order;
        for (const auto& [child_key, child] : *table) {
            in_order.emplace_back(child_key.str(), &child);
        }
        std::ranges::sort(in_order, [](const auto& a, const auto& b) {
            return a.second->source().begin < b.second->source().begin;
        });
        for (auto& [child_key, child] : in_order) {
            node.children.push_back(convert(*child, std::move(child_key), name, has_lines));
        }
    } else if (const auto* array = from.as_array()) {
        node.kind = Node::Kind::array;
        for (const toml::node& item : *array) {
            node.children.push_back(convert(item, node.key, name, has_lines));
        }
    } else {
        node.kind = Node::Kind::value;
        from.visit([&]<class Value>(const Value& value) {
            if constexpr (toml::is_string<Value> || toml::is_number<Value> ||
                          toml::is_boolean<Value>) {
                node.text = fmt::format("{}", value.get());
            } else {
                node.fail("no key takes a date or a time of day");
            }
        });
    }
    return node;
}

/// A remedy for the slips that TOML's own messages leave a riddle.
std::string_view remedy_for(std::string_view line) {
    line = line.substr(0, line.find('#'));
    const auto holds = [&](std::string_view part) {
        return line.find(part) != std::string_view::npos;
    };
    if (holds("\u201c") || holds("\u201d") || holds("\u2018") || holds("\u2019")) {
        return "; use straight quotes (\"), not curly ones";
    }
    if (holds("\u00a0") || holds("\u200b") || holds("\ufeff")) {
        return "; the line holds an invisible character: type its spaces again";
    }
    if (holds("=") && !holds("\"")) {
        return "; text, and values with a unit, go in double quotes";
    }
    return "";
}

/// Just past the string that starts at `at`, or at the end of its line if it is not closed there.
std::size_t past_string(std::string_view text, std::size_t at) {
    const char mark = text[at];
    const bool is_long = text.substr(at).starts_with(std::string(3, mark));
    const std::string closing(is_long ? 3 : 1, mark);
    for (at += closing.size(); at < text.size() && (is_long || text[at] != '\n');
         at += mark == '"' && text[at] == '\\' ? 2 : 1) {
        if (text.substr(at).starts_with(closing)) {
            return is_long ? text.find_first_not_of(mark, at) : at + 1;
        }
    }
    return at;
}

void refuse_deep_keys(std::string_view text, const std::string& name) {
    std::ptrdiff_t dots = 0;
    for (std::size_t at = 0; at < text.size();) {
        const char c = text[at];
        dots = c == ',' || c == '=' || c == '\n' ? 0 : dots + (c == '.' ? 1 : 0);
        if (dots > max_dots_in_key) {
            throw InputError("{}:{}: a key has more than {} parts", name,
                             std::ranges::count(text.substr(0, at), '\n') + 1, max_dots_in_key);
        }
        if (c == '"' || c == '\'') {
            at = past_string(text, at);
        } else {
            at = c == '#' ? text.find('\n', at) : at + 1;
        }
    }
}

}  // namespace

Node parse_toml(std::string_view text, const std::string& name) {
    refuse_deep_keys(text, name);
    try {
        return convert(toml::parse(text), "", name, true);
    } catch (const toml::parse_error& error) {
        const std::vector<std::string> lines = split_list(text, '\n');
        const std::size_t line =
            std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
        throw InputError("{}:{}: {}{}", name, line, error.description(),
                         remedy_for(lines[line - 1]));
    }
}

Node load_toml(const std::string& path) {
    LineReader reader{InputFile(path)};
    std::string text;
    while (const auto line = reader.next()) {
        text.append(*line).push_back('\n');
        if (text.size() > max_toml_size) {
            throw InputError("{} is larger than {} MB", path, max_toml_size >> 20);
        }
    }
    return parse_toml(text, path);
}

Node parse_setting(std::string_view setting) {
    const auto equals = setting.find('=');
    if (equals == std::string_view::npos || equals == 0) {
        throw InputError("\"{}\" is not of the form KEY=VALUE", setting);
    }
    return parse_value(std::string(trimmed(setting.substr(0, equals))),
                       std::string(trimmed(setting.substr(equals + 1))), std::string(setting));
}

Node parse_value(const std::string& key, const std::string& value, const std::string& where) {
    if (value.empty() || std::string_view("[{\"").find(value.front()) == std::string_view::npos) {
        return {Node::Kind::value, key, where, value, {}};
    }
    refuse_deep_keys(value, where);
    try {
        return convert(*toml::parse("value = " + value).get("value"), key, where, false);
    } catch (const toml::parse_error& error) {
        throw InputError("{}: {}", where, error.description());
    }
}

std::string toml_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char c : text) {
        const bool plain =
            c != '"' && c != '\\' && c != 0x7f && static_cast<unsigned char>(c) >= ' ';
        quoted += plain ? std::string(1, c) : fmt::format("\\u{:04x}", c);
    }
    return quoted + '"';
}

std::string toml_text(const Node& node) {
    if (node.kind == Node::Kind::value) {
        return toml_string(node.text);
    }
    const bool is_table = node.kind == Node::Kind::table;
    std::string inner;
    for (const Node& child : node.children) {
        inner += fmt::format("{}{}{}", inner.empty() ? "" : ", ",
                             is_table ? toml_string(child.key) + " = " : "", toml_text(child));
    }
    return is_table ? "{" + inner + "}" : "[" + inner + "]";
}

std::vector<std::string> toml_lines(const Node& table) {
    std::vector<std::string> lines;
    for (const Node& child : table.children) {
        lines.push_back(child.key + " = " + toml_text(child));
    }
    return lines;
}

}  // namespace hoplax
