#pragma once

#include "text/command_line.hpp"

namespace hoplax::cli {

/// Keeps a command from writing over what cannot be made again. A shell's `*` puts an input in an
/// output's place without a word, so a file is judged by what it holds.
class OverwriteGuard {
public:
    enum class Writes { results, trace, capture };

    void add_option(Command& command);

    /// Throws InputError if `output` is one of the `inputs`, a log, a recording, a TOML file, or a
    /// capture or a trace that this command does not write.
    void check(const std::string& output, Writes writes,
               const std::vector<std::string>& inputs = {}) const;

    /// Moves any file of that name aside, unless it may be written over.
    void make_way_for(const std::string& output) const;

private:
    bool is_forced_ = false;
};

}  // namespace hoplax::cli
