#pragma once

#include <functional>
#include <optional>

#include "text/node.hpp"

/// The types that a key can have. Each reads a Node into a field, and writes one that reads back.
namespace hoplax::key_type {

struct Boolean {
    static void read(const Node& node, bool& field) { field = node.as_bool(); }
    static Node write(bool field) { return Node::of(field ? "true" : "false"); }
};

struct Text {
    static void read(const Node& node, std::string& field) { field = node.as_text(); }
    static Node write(const std::string& field) { return Node::of(field); }
};

struct Integer {
    template <class Field>
    void read(const Node& node, Field& field) const {
        field = node.as_integer<Field>(least, most);
    }
    static Node write(std::int64_t field) { return Node::of(std::to_string(field)); }

    std::int64_t least;
    std::int64_t most;
};

struct Number {
    void read(const Node& node, double& field) const { field = node.as_number(least, most); }
    static Node write(double field) { return Node::of(fmt::format("{}", field)); }

    double least;
    double most;
};

struct Time {
    void read(const Node& node, Duration& field) const { field = node.as_duration(least, most); }
    static Node write(Duration field) { return Node::of(duration_text(field)); }

    Duration least;
    Duration most;
};

/// An enum, by the names of its values in their order.
struct Choice {
    template <class Enum>
    void read(const Node& node, Enum& field) const {
        field = node.as_choice<Enum>(names);
    }
    template <class Enum>
    Node write(Enum field) const {
        return Node::of(std::string(names[static_cast<std::size_t>(field)]));
    }

    std::span<const std::string_view> names;
};

/// What `parse` makes of the text, and `print` of that.
template <class Parse, class Print>
struct Parsed {
    void read(const Node& node, auto& field) const { field = node.as(parse); }
    Node write(const auto& field) const { return Node::of(std::invoke(print, field)); }

    Parse parse;
    Print print;
};
template <class Parse, class Print>
Parsed(Parse, Print) -> Parsed<Parse, Print>;

/// For a std::optional, which "none" empties, and so does the other `word` if there is one.
template <class Type>
struct OrNone {
    template <class Value>
    void read(const Node& node, std::optional<Value>& field) const {
        if (node.is_none() || (!word.empty() && node.says(word))) {
            field.reset();
        } else {
            type.read(node, field.emplace());
        }
    }
    Node write(const auto& field) const { return field ? type.write(*field) : Node::of("none"); }

    Type type;
    std::string_view word;
};
template <class Type>
OrNone(Type, std::string_view = {}) -> OrNone<Type>;

/// For a std::optional that is empty unless the key is given.
template <class Type>
struct IfGiven {
    void read(const Node& node, auto& field) const { type.read(node, field.emplace()); }
    std::optional<Node> write(const auto& field) const {
        return field ? std::optional(type.write(*field)) : std::nullopt;
    }

    Type type;
};
template <class Type>
IfGiven(Type) -> IfGiven<Type>;

/// For a std::vector. A lone value counts as one item.
template <class Type>
struct List {
    void read(const Node& node, auto& field) const {
        field.clear();
        for (const Node* item : node.items()) {
            type.read(*item, field.emplace_back());
        }
    }
    Node write(const auto& field) const {
        Node list{Node::Kind::array};
        for (const auto& item : field) {
            list.children.push_back(type.write(item));
        }
        return list;
    }

    Type type;
};
template <class Type>
List(Type) -> List<Type>;

}  // namespace hoplax::key_type
