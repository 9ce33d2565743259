#pragma once

#include <bitset>

#include "control/config/values.hpp"
#include "dataplane/sched/settings.hpp"
#include "text/node.hpp"

namespace hoplax::key_type {

/// Lists of code points, "rfc4594" or "none". A lone code point is a class of its own, so on a
/// command line it may be "EF,AF41,DF".
class DscpLists {
public:
    static void read(const Node& node, sched::DscpClasses& classes) {
        const bool is_word = node.kind == Node::Kind::value;
        if (is_word && (node.is_none() || node.says("rfc4594") || node.says("rfc 4594") ||
                        node.says("rfc-4594"))) {
            classes = node.is_none() ? sched::DscpClasses() : rfc4594();
            return;
        }
        classes.clear();
        std::bitset<sched::dscp_codes> seen;
        const auto add = [&](const Node& place, const std::string& text) {
            const int code = place.as([&](const auto&) { return code_in(text, is_word); });
            if (seen[code]) {
                place.fail("{} is given twice; a code point can be in only one class",
                           to_number(text) ? text : fmt::format("{} ({})", text, code));
            }
            seen.set(code);
            classes.back().push_back(static_cast<std::uint8_t>(code));
        };
        if (is_word) {
            for (const std::string& part : split_list(node.text)) {
                classes.emplace_back();
                add(node, part);
            }
            return;
        }
        for (const Node* list : node.items()) {
            classes.emplace_back();
            for (const Node* item : list->items()) {
                add(*item, item->as_text());
            }
            if (classes.back().empty()) {
                list->fail("a class needs at least one code point");
            }
        }
    }

    static Node write(const sched::DscpClasses& classes) {
        if (classes.empty() || classes == rfc4594()) {
            return Node::of(classes.empty() ? "none" : "rfc4594");
        }
        Node all{Node::Kind::array};
        for (const auto& codes : classes) {
            Node& list = all.children.emplace_back(Node{Node::Kind::array});
            for (const int code : codes) {
                list.children.push_back(Node::of(std::to_string(code)));
            }
        }
        return all;
    }

private:
    static int code_in(const std::string& text, bool may_be_a_word) {
        try {
            return parse_dscp(text);
        } catch (const InputError& error) {
            throw InputError("{}{}", error.what(),
                             may_be_a_word ? R"(; or for the whole key, "rfc4594" or "none")" : "");
        }
    }

    /// The service classes in the order of its figure 3, with the later VOICE-ADMIT (RFC 5865)
    /// beside EF, and LE (RFC 8622) beside CS1.
    static sched::DscpClasses rfc4594() {
        return {{56, 48}, {46, 44},     {40}, {34, 36, 38}, {32}, {26, 28, 30},
                {24},     {18, 20, 22}, {16}, {10, 12, 14}, {0},  {8, 1}};
    }
};

}  // namespace hoplax::key_type
