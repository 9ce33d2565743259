#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "os/error.hpp"
#include "text/units.hpp"

namespace hoplax {

/// A value from a TOML file or a command line, which knows where it was written. Whatever is
/// wrong with it becomes an InputError that names that place and its key.
struct Node {
    enum class Kind : std::uint8_t { value, array, table };
    using Keys = std::vector<std::string_view>;

    Kind kind = Kind::table;
    std::string key;
    /// "router.toml:12"
    std::string where;
    /// A value's text, without quotes. Numbers and booleans are kept as text too.
    std::string text;
    std::vector<Node> children;

    /// A value that was written nowhere.
    static Node of(std::string text) { return {Kind::value, {}, {}, std::move(text), {}}; }

    template <class... Args>
    [[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) const {
        refuse(fmt::format(format, std::forward<Args>(args)...));
    }
    [[noreturn]] void refuse(const std::string& cause) const;

    /// Wherever the two were written.
    bool operator==(const Node& other) const;

    // Tables

    /// Refuses any other key, and suggests the nearest of these.
    void allow(const Keys& keys, const Keys& more = {}) const;
    const Node* find(std::string_view name) const;
    const Node& at(std::string_view name) const;

    /// This table, with the keys that it lacks taken from `defaults`.
    Node with_defaults(const Node* defaults) const;

    /// Puts `child` in the place of any other of its key.
    void set(Node child);

    /// The items under `name`. A lone value or table counts as one item, and none as none.
    std::vector<const Node*> items(std::string_view name) const;
    /// Its own, in the same way.
    std::vector<const Node*> items() const;

    // Values

    /// Calls `parse` on the text, and adds the place to its complaint.
    template <class Parse, class... Args>
    auto as(Parse parse, Args... args) const {
        const std::string& value = as_text();
        try {
            return parse(value, args...);
        } catch (const InputError& error) {
            fail("{}", error.what());
        }
    }

    const std::string& as_text() const;
    bool as_bool() const;
    /// Whether its value is this word, however that is spelled.
    bool says(std::string_view word) const { return same_letters(as_text(), word); }
    bool is_none() const { return says("none") || says("off") || says("false"); }

    double as_number(double least, double most) const { return as(parse_number, least, most); }

    template <class Integer>
    Integer as_integer(std::int64_t least, std::int64_t most) const {
        return static_cast<Integer>(as(parse_integer, least, most));
    }

    Duration as_duration(Duration least = {}, Duration most = std::chrono::days(365)) const {
        return as(parse_duration, least, most);
    }

    template <class Enum>
    Enum as_choice(std::span<const std::string_view> names) const {
        return static_cast<Enum>(as(parse_choice, names));
    }

    // Each of these leaves `target` as it is if the table lacks the key.

    void read(std::string_view name, bool& target) const;
    void read(std::string_view name, std::string& target) const;
    void read(std::string_view name, double& target, double least, double most) const;
    void read(std::string_view name, Duration& target, Duration least, Duration most) const;

    template <std::integral Integer>
    void read(std::string_view name, Integer& target, std::int64_t least, std::int64_t most) const {
        if (const Node* node = find(name)) {
            target = node->as_integer<Integer>(least, most);
        }
    }

    template <class Enum>
    void read(std::string_view name, Enum& target, std::span<const std::string_view> names) const {
        if (const Node* node = find(name)) {
            target = node->as_choice<Enum>(names);
        }
    }
};

}  // namespace hoplax
