#include "tools/lab/router_process.hpp"

#include "control/api/client.hpp"
#include "control/api/socket_file.hpp"
#include "os/interrupt.hpp"
#include "os/output_file.hpp"
#include "text/json.hpp"
#include "text/toml.hpp"

namespace hoplax {

using namespace std::chrono_literals;

RouterProcess::RouterProcess(const NetNamespace& place, const std::string& config,
                             Process::Words wrapper)
    : place_(place), command_(std::move(wrapper)) {
    command_.insert(command_.end(), {sibling_program("hoplaxd"), "--config", config_path()});
    write_config(config);
    restart();
}

void RouterProcess::clear_up_after_killed_runs() {
    TemporaryFolder::remove_abandoned(folder_purpose);
}

void RouterProcess::write_config(const std::string& config) const {
    write_file(config_path(),
               fmt::format("[router]\nsocket = {}\n{}", toml_string(socket()), config));
}

void RouterProcess::restart() {
    // Its namespace goes with it, so an orphan has nothing to put back, and may well be stuck.
    process_.emplace(command_, &place_, "", SIGKILL);
}

void RouterProcess::wait_until_ready(std::size_t ports_up) {
    const auto is_up = [](const Json& port) { return port["state"] == "up"; };
    const auto give_up = std::chrono::steady_clock::now() + 60s;
    while (!connect_to_socket(socket()) ||
           static_cast<std::size_t>(std::ranges::count_if(show("ports"), is_up)) < ports_up) {
        interrupt::throw_if_requested();
        if (process().wait(10ms) || std::chrono::steady_clock::now() > give_up) {
            throw Failure("hoplaxd did not come up:\n{}", process().errors());
        }
    }
}

Json RouterProcess::show(const std::string& what) {
    try {
        return Client(socket()).show(what)[what];
    } catch (const std::exception& error) {
        process().wait(1s);
        throw Failure("{}:\n{}", error.what(), process().errors());
    }
}

}  // namespace hoplax
