#pragma once

#include "text/command_line.hpp"
#include "text/keys.hpp"

/// Keys as flags: `max_wait` is `--max-wait`, and a switch that is on by default is `--no-NAME`.
namespace hoplax {

inline std::string flag_for(std::string_view key) {
    std::string flag = "--";
    for (const char c : key) {
        flag += c == '_' ? '-' : c;
    }
    return flag;
}

template <class Settings>
std::string flag_for(const Key<Settings>& key) {
    const bool turns_off = key.flag.value.empty() && key.value_in({})->as_bool();
    return flag_for((turns_off ? "no_" : "") + std::string(key.name));
}

/// Gives `command` a flag for each of the `keys`. Both they and `target` must outlive its run.
template <class Settings>
void add_flags(Command& command, const KeyTable<Settings>& keys, Settings& target) {
    for (const Key<Settings>& key : keys) {
        const Node usual = key.value_in({}).value();
        const auto set = [&key, &target](const std::string& text) {
            key.read(Node::of(text), target);
        };
        if (key.flag.value.empty()) {
            command.flag(flag_for(key), std::string(key.flag.text),
                         [set, usual] { set(usual.as_bool() ? "false" : "true"); });
        } else {
            command.add({flag_for(key), std::string(key.flag.value),
                         fmt::format("{} (default: {})", key.flag.text, usual.text)},
                        set);
        }
    }
}

/// The flags that make these `settings` of the defaults.
template <class Settings>
std::vector<std::string> flags_for(const KeyTable<Settings>& keys, const Settings& settings) {
    std::vector<std::string> flags;
    for (const Key<Settings>& key : keys) {
        if (const auto value = key.value_in(settings); value != key.value_in({})) {
            flags.push_back(flag_for(key) + (key.flag.value.empty() ? "" : '=' + value->text));
        }
    }
    return flags;
}

}  // namespace hoplax
