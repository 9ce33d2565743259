#pragma once

#include <nlohmann/json_fwd.hpp>

#include "os/process.hpp"
#include "os/temporary_folder.hpp"

namespace hoplax {

/// A hoplaxd in a namespace, with a configuration and a control socket of its own.
class RouterProcess {
public:
    /// `config` follows the line `[router]` and the socket's key. `wrapper` goes before the
    /// command.
    RouterProcess(const NetNamespace& place, const std::string& config,
                  Process::Words wrapper = {});

    /// Removes the folders of routers whose owner was killed.
    static void clear_up_after_killed_runs();

    /// Until it answers, and at least `ports_up` of its ports are up. Throws its errors if it ends.
    void wait_until_ready(std::size_t ports_up = 0);

    /// The list that `hoplax show` prints for `what`.
    nlohmann::ordered_json show(const std::string& what);

    /// Takes effect at a reload or a restart.
    void write_config(const std::string& config) const;
    void restart();

    std::string socket() const { return folder_.file("socket"); }
    std::string config_path() const { return folder_.file("router.toml"); }
    Process& process() { return *process_; }

private:
    static constexpr std::string_view folder_purpose = "router";

    const NetNamespace& place_;
    TemporaryFolder folder_{folder_purpose};
    Process::Words command_;
    std::optional<Process> process_;
};

}  // namespace hoplax
