#include "tools/cli/overwrite_guard.hpp"

#include <algorithm>
#include <filesystem>

#include "os/error.hpp"
#include "os/line_reader.hpp"
#include "os/output_file.hpp"
#include "text/pattern.hpp"
#include "tools/trace/capture.hpp"

namespace hoplax::cli {
namespace {

/// Any line will do, since a log may have been sorted.
bool is_of_a_log(std::string_view line) {
    static const Pattern pattern(
        R"(# (hoplax-log|(final-)?clock|sent|due|unheard|id|lateness|timing|times|side|codec|via|played) \S|sent_ns.*received_ns|([0-9]{19}[^0-9]{1,3}){3})");
    return pattern.is_in(line.substr(0, 500));
}

/// What the file is, unless it may be written over.
std::string_view what_is_at_stake(const std::string& path, OverwriteGuard::Writes writes) {
    using enum OverwriteGuard::Writes;
    InputFile file(path);
    if (is_capture(file)) {
        return writes == capture ? "" : "a capture";
    }
    if (const std::string_view start = file.peek(4);
        start.starts_with("RIFF") || start.starts_with("RF64")) {
        return "a recording";
    }
    LineReader lines(std::move(file));
    std::optional<std::string_view> line;
    for (int count = 0; count < 10 && (line = lines.next()); ++count) {
        if (is_of_a_log(*line)) {
            return "a log";
        }
        if (line->find("# hoplax-trace ") != std::string_view::npos && writes != trace) {
            return "a trace";
        }
    }
    return path.ends_with(".toml") ? "a TOML file" : "";
}

}  // namespace

void OverwriteGuard::add_option(Command& command) {
    command.flag("--force", is_forced_, "Write even over a log, a capture or an input");
}

void OverwriteGuard::check(const std::string& output, Writes writes,
                           const std::vector<std::string>& inputs) const {
    std::error_code absent;
    if (is_forced_ || output == "-" || !std::filesystem::is_regular_file(output, absent)) {
        return;
    }
    std::string_view kind = "an input";
    if (std::ranges::none_of(inputs, [&](const std::string& input) {
            return std::filesystem::equivalent(input, output, absent);
        })) {
        try {
            kind = what_is_at_stake(output, writes);
        } catch (const InputError&) {
            return;  // no command could read it either
        }
    }
    if (!kind.empty()) {
        throw InputError("{} is {}, and would be written over; name another file, or add --force",
                         output, kind);
    }
}

void OverwriteGuard::make_way_for(const std::string& output) const {
    if (!is_forced_) {
        move_aside(output);
    }
}

}  // namespace hoplax::cli
