#pragma once

#include <nlohmann/json_fwd.hpp>

#include <functional>

#include "os/process.hpp"
#include "os/temporary_folder.hpp"

/// The built programs, as a user runs them.
namespace hoplax::test {

using Words = Process::Words;

std::string built(std::string_view name);
std::string in_source(std::string_view path);

struct Ran {
    int status;
    std::string output;
    std::string errors;
};

Ran run(const Words& command, const NetNamespace* place = nullptr, std::string_view input = {});
Ran hoplax(Words arguments, const NetNamespace* place = nullptr, std::string_view input = {});

/// Adds `--json`, and throws if the command fails.
nlohmann::ordered_json hoplax_json(Words arguments, const NetNamespace* place = nullptr);

/// The words of a command with no quoting in it.
Words words(std::string_view line);

/// Whether `condition` comes true before the patience runs out.
bool eventually(const std::function<bool()>& condition,
                std::chrono::seconds patience = std::chrono::seconds(20));

/// What `work` throws, or "" if it does not.
std::string error_of(const std::function<void()>& work);

std::string read_file(const std::string& path);

struct Scratch : TemporaryFolder {
    /// Returns the file's path.
    std::string write(std::string_view name, std::string_view contents) const;
};

}  // namespace hoplax::test
