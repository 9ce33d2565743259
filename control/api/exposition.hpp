#pragma once

#include <fmt/format.h>

#include <map>
#include <string>

namespace hoplax {

/// Gathers samples by metric, since the format wants each metric's together.
class Exposition {
public:
    void add(std::string_view type, std::string_view name, std::string_view help,
             const std::string& labels, double value, std::string_view suffix = {}) {
        std::string& lines = families_[std::string(name)];
        if (lines.empty()) {
            lines = fmt::format("# HELP hoplax_{0} {1}\n# TYPE hoplax_{0} {2}\n", name, help, type);
        }
        lines += fmt::format("hoplax_{}{}{} {}\n", name, suffix,
                             labels.empty() ? "" : "{" + labels + "}", value);
    }

    void count(std::string_view name, std::string_view help, const std::string& labels,
               std::uint64_t value) {
        add("counter", fmt::format("{}_total", name), help, labels, static_cast<double>(value));
    }

    void gauge(std::string_view name, std::string_view help, const std::string& labels,
               std::uint64_t value) {
        add("gauge", name, help, labels, static_cast<double>(value));
    }

    std::string text() const {
        std::string all;
        for (const auto& [name, lines] : families_) {
            all += lines;
        }
        return all;
    }

private:
    std::map<std::string, std::string> families_;
};

inline std::string metric_label(std::string_view key, std::string_view value) {
    std::string label = fmt::format("{}=\"", key);
    for (const char one : value) {
        if (one == '\\' || one == '"' || one == '\n') {
            label += '\\';
        }
        label += one == '\n' ? 'n' : one;
    }
    return label + '"';
}

}  // namespace hoplax
