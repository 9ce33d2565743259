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

struct DoctorCall {
    std::string config;
    std::string sys = "/sys";
    std::string port;
    std::string socket;
    bool json = false;
};

void doctor(DoctorCall& call) {
    if (call.config.empty() && std::filesystem::exists(installed_config)) {
        call.config = installed_config;
    }
    const Config config = call.config.empty() ? Config() : read_config(load_toml(call.config));
    const auto findings =
        call.port.empty()
            ? examine(config, call.config, call.sys)
            : try_port(config, call.port, call.socket.empty() ? config.socket : call.socket);
    Json list = Json::array();
    for (const Finding& finding : findings) {
        const std::string_view verdict =
            Finding::verdict_names.at(static_cast<std::size_t>(finding.verdict));
        list.push_back({{"check", finding.topic},
                        {"verdict", verdict},
                        {"finding", finding.text},
                        {"remedy", finding.remedy.empty() ? Json() : Json(finding.remedy)}});
        if (!call.json) {
            fmt::print(
                "{:7} {:10} {}\n{}", verdict, finding.topic, finding.text,
                finding.remedy.empty() ? "" : fmt::format("{:19}# {}\n", "", finding.remedy));
        }
    }
    if (call.json) {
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
    auto& call = command.state<DoctorCall>();
    command.add({"-c,--config", "FILE",
                 fmt::format("The configuration to check for (default: {})", installed_config)},
                call.config);
    command.add(
        {"--sys", "FOLDER", "Where sysfs is, or a copy of another machine's (default: /sys)"},
        call.sys);
    command.add({"--port", "NAME",
                 "Try this port instead, with 5 s of best-effort frames to its own MAC (as root)"},
                call.port);
    command.add(
        {"--socket", "PATH", "For --port: the hoplaxd that has it (default: the configuration's)"},
        call.socket);
    add_json_flag(command, call.json);
    command.action([&call] { doctor(call); });
}

}  // namespace hoplax::cli
