#pragma once

#include <algorithm>

#include "text/node.hpp"

/// Changes to the tables of a scenario's file.
namespace hoplax {

/// The value counts as written where the table is.
inline void set_text(Node& table, std::string key, std::string text) {
    table.set({Node::Kind::value, std::move(key), table.where, std::move(text), {}});
}

inline void erase_keys(Node& table, const Node::Keys& keys) {
    std::erase_if(table.children,
                  [&](const Node& child) { return std::ranges::count(keys, child.key) != 0; });
}

}  // namespace hoplax
