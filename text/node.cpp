#include "text/node.hpp"

#include <algorithm>

namespace hoplax {

void Node::refuse(const std::string& cause) const {
    const bool named = key.empty() || where.starts_with("--");  // a flag is its own key
    throw InputError("{}{}{}", where.empty() ? "" : where + ": ", named ? "" : key + ": ", cause);
}

bool Node::operator==(const Node& other) const {
    return kind == other.kind && key == other.key && text == other.text &&
           children == other.children;
}

void Node::allow(const Keys& keys, const Keys& more) const {
    if (kind != Kind::table) {
        fail("expected a table of keys, not {}",
             kind == Kind::array ? fmt::format("a list; write [{0}], not [[{0}]]", key) : text);
    }
    Keys known = keys;
    known.insert(known.end(), more.begin(), more.end());
    for (const Node& child : children) {
        if (std::ranges::find(known, child.key) == known.end()) {
            throw InputError("{}: unknown key \"{}\"{}{}; {}", child.where, child.key,
                             key.empty() ? "" : " in ", key, suggestion(child.key, known));
        }
    }
}

const Node* Node::find(std::string_view name) const {
    const auto found = std::ranges::find(children, name, &Node::key);
    return kind != Kind::table || found == children.end() ? nullptr : &*found;
}

const Node& Node::at(std::string_view name) const {
    const Node* child = find(name);
    if (child == nullptr) {
        fail("the key \"{}\" is missing", name);
    }
    return *child;
}

Node Node::with_defaults(const Node* defaults) const {
    Node merged = *this;
    if (defaults != nullptr && kind == Kind::table) {
        std::ranges::copy_if(defaults->children, std::back_inserter(merged.children),
                             [&](const Node& child) { return find(child.key) == nullptr; });
    }
    return merged;
}

void Node::set(Node child) {
    std::erase_if(children, [&](const Node& other) { return other.key == child.key; });
    children.push_back(std::move(child));
}

std::vector<const Node*> Node::items(std::string_view name) const {
    const Node* node = find(name);
    return node != nullptr ? node->items() : std::vector<const Node*>();
}

std::vector<const Node*> Node::items() const {
    if (kind != Kind::array) {
        return {this};
    }
    std::vector<const Node*> found;
    for (const Node& item : children) {
        found.push_back(&item);
    }
    return found;
}

const std::string& Node::as_text() const {
    if (kind != Kind::value) {
        fail("expected one value, not a {}", kind == Kind::array ? "list" : "table");
    }
    return text;
}

bool Node::as_bool() const {
    if (says("true") || says("yes") || says("on")) {
        return true;
    }
    if (!says("false") && !says("no") && !says("off")) {
        fail("\"{}\" is neither true nor false", text);
    }
    return false;
}

void Node::read(std::string_view name, bool& target) const {
    if (const Node* node = find(name)) {
        target = node->as_bool();
    }
}

void Node::read(std::string_view name, std::string& target) const {
    if (const Node* node = find(name)) {
        target = node->as_text();
    }
}

void Node::read(std::string_view name, double& target, double least, double most) const {
    if (const Node* node = find(name)) {
        target = node->as_number(least, most);
    }
}

void Node::read(std::string_view name, Duration& target, Duration least, Duration most) const {
    if (const Node* node = find(name)) {
        target = node->as_duration(least, most);
    }
}

}  // namespace hoplax
