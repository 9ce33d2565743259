#include "tools/doctor/doctor.hpp"

#include <filesystem>

#include "text/json.hpp"
#include "text/toml.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/doctor/port_trial.hpp"

namespace hoplax::cli {
namespace {

constexpr std::string_view installed_config = "/etc/hoplax/hoplaxd.toml";

struct DoctorOptions {
    std::string config;
    std::string sys = "/sys";
    std::string port;
    std::string socket;
    bool json = false;
};

void doctor(DoctorOptions& options) {
    if (options.config.empty() && std::filesystem::exists(installed_config)) {
        options.config = installed_config;
    }
    const Config config =
        options.config.empty() ? Config() : read_config(load_toml(options.config));
    const auto findings = options.port.empty()
                              ? examine(config, options.config, options.sys)
                              : try_port(config, options.port,
                                         options.socket.empty() ? config.socket : options.socket);
    Json list = Json::array();
    for (const Finding& finding : findings) {
        const std::string_view verdict =
            Finding::verdict_names.at(static_cast<std::size_t>(finding.verdict));
        list.push_back({{"check", finding.topic},
                        {"verdict", verdict},
                        {"finding", finding.text},
                        {"remedy", finding.remedy.empty() ? Json() : Json(finding.remedy)}});
        if (!options.json) {
            fmt::print(
                "{:7} {:10} {}\n{}", verdict, finding.topic, finding.text,
                finding.remedy.empty() ? "" : fmt::format("{:19}# {}\n", "", finding.remedy));
        }
    }
    if (options.json) {
        print_json({{"checks", std::move(list)}});
    }
    std::fflush(stdout);
    if (const auto faults =
            std::ranges::count(findings, Finding::Verdict::fault, &Finding::verdict)) {
        throw Failure("faults to mend: {}", faults);
    }
}

}  // namespace

void add_doctor(Command& hoplax) {
    Command command =
        hoplax.subcommand("doctor", "Check this machine's set-up, and print what mends it");
    auto& options = command.state<DoctorOptions>();
    command.add({"-c,--config", "FILE",
                 fmt::format("The configuration to check for (default: {})", installed_config)},
                options.config);
    command.add(
        {"--sys", "FOLDER", "Where sysfs is, or a copy of another machine's (default: /sys)"},
        options.sys);
    command.add({"--port", "NAME",
                 "Try this port instead, with 5 s of best-effort frames to its own MAC (as root)"},
                options.port);
    command.add(
        {"--socket", "PATH", "For --port: the hoplaxd that has it (default: the configuration's)"},
        options.socket);
    add_json_flag(command, options.json);
    command.action([&options] { doctor(options); });
}

}  // namespace hoplax::cli
