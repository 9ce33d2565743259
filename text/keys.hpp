#pragma once

#include <algorithm>
#include <functional>
#include <optional>

#include "text/node.hpp"

/// A key is stated once, as a row of a table. Files, `set`, flags and printing all go by the table.
namespace hoplax {

/// What it takes for a running daemon to follow a change.
enum class ChangedBy : std::uint8_t { reload, restart };

/// What a command's help shows for a key that is also a flag.
struct FlagHelp {
    /// Such as "TIME". Empty for a switch, which turns the default round.
    std::string_view value;
    std::string_view text;
};

/// Binds a name to a field of `Settings`. Its default is what that field starts with.
template <class Settings>
struct Key {
    /// The `field` is a pointer to a member, or std::identity. key_types.hpp has the types.
    template <class Field, class Type>
    Key(std::string_view its_name, Field field, Type type, ChangedBy change = ChangedBy::reload)
        : name(its_name),
          changed_by(change),
          read([=](const Node& node, Settings& settings) {
              type.read(node, std::invoke(field, settings));
          }),
          value_in([=](const Settings& settings) -> std::optional<Node> {
              return type.write(std::invoke(field, settings));
          }) {}

    /// The `inner` key, for the part of the settings that `part_of` gives.
    template <class Part, class PartOf>
    Key(const Key<Part>& inner, PartOf part_of)
        : name(inner.name),
          changed_by(inner.changed_by),
          read([read = inner.read, part_of](const Node& node, Settings& settings) {
              read(node, std::invoke(part_of, settings));
          }),
          value_in([value_in = inner.value_in, part_of](const Settings& settings) {
              return value_in(std::invoke(part_of, settings));
          }),
          flag(inner.flag) {}

    Key with_flag(std::string_view value, std::string_view help) const {
        Key key = *this;
        key.flag = {value, help};
        return key;
    }

    std::string_view name;
    ChangedBy changed_by;
    std::function<void(const Node&, Settings&)> read;
    /// What `read` takes back. None if only leaving the key out says that.
    std::function<std::optional<Node>(const Settings&)> value_in;
    FlagHelp flag;
};

template <class Settings>
class KeyTable {
public:
    KeyTable(std::initializer_list<Key<Settings>> keys) : keys_(keys) {}

    /// With the keys of a member of the settings too, or else of their base.
    template <class Part, class PartOf = std::identity>
    KeyTable with(const KeyTable<Part>& inner, PartOf part_of = {}) const {
        KeyTable all = *this;
        for (const Key<Part>& key : inner) {
            all.keys_.emplace_back(key, part_of);
        }
        return all;
    }

    /// With `key` in the place of the one of its name.
    KeyTable replacing(const Key<Settings>& key) const {
        KeyTable all = *this;
        std::ranges::replace(all.keys_, key.name, key, &Key<Settings>::name);
        return all;
    }

    auto begin() const { return keys_.begin(); }
    auto end() const { return keys_.end(); }

    Node::Keys names() const {
        Node::Keys all;
        for (const Key<Settings>& key : keys_) {
            all.push_back(key.name);
        }
        return all;
    }

    /// Changes those of `settings` that `table` has a key for, and passes over its other keys.
    void read_from(const Node& table, Settings& settings) const {
        for (const Key<Settings>& key : keys_) {
            if (const Node* node = table.find(key.name)) {
                key.read(*node, settings);
            }
        }
    }

    /// The same, but it refuses any key that is neither here nor among the `others`.
    void read(const Node& table, Settings& settings, const Node::Keys& others = {}) const {
        table.allow(others, names());
        read_from(table, settings);
    }

    /// A table that `read` makes the same settings of.
    Node write(const Settings& settings) const {
        Node table;
        for (const Key<Settings>& key : keys_) {
            if (const std::optional<Node> value = key.value_in(settings)) {
                table.children.emplace_back(*value).key = key.name;
            }
        }
        return table;
    }

    /// The keys in which the two differ, and that a reload cannot change.
    Node::Keys needing_restart(const Settings& before, const Settings& after) const {
        Node::Keys changed;
        for (const Key<Settings>& key : keys_) {
            if (key.changed_by == ChangedBy::restart &&
                key.value_in(before) != key.value_in(after)) {
                changed.push_back(key.name);
            }
        }
        return changed;
    }

private:
    std::vector<Key<Settings>> keys_;
};

}  // namespace hoplax
