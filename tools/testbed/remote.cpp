#include "tools/testbed/remote.hpp"

#include "os/interrupt.hpp"
#include "text/shell.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Process::Words ssh_command(const TestbedPlan& plan, const std::string& login) {
    // Of two values for an option, ssh takes the first, so the user's go first.
    Process::Words command{"ssh"};
    command.insert(command.end(), plan.ssh_options.begin(), plan.ssh_options.end());
    command.insert(command.end(), {"-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=10", "-o",
                                   "ServerAliveInterval=5", "--", login, "sh"});
    return command;
}

}  // namespace

void RemoteScript::add(const Process::Words& arguments, std::string_view input) {
    start(arguments, fmt::format("<<'.' &\n{}.", input));
}

void RemoteScript::add_with_files(Process::Words arguments,
                                  const std::map<std::string, std::string>& files) {
    commands_ += "folder=$(mktemp -d) || exit\ntrap 'rm -r \"$folder\"' EXIT\n";
    for (const auto& [name, text] : files) {
        commands_ += fmt::format("cat >\"$folder/{}\" <<'.'\n{}.\n", name, text);
    }
    const std::string last = std::move(arguments.back());
    arguments.pop_back();
    start(arguments, fmt::format("\"$folder/{}\" </dev/null &", last));
}

void RemoteScript::start(const Process::Words& arguments, std::string_view rest) {
    for (const Process::Words* words : {&machine_.hoplax, &arguments}) {
        for (const std::string& word : *words) {
            commands_ += shell_word(word) + ' ';
        }
    }
    commands_ += fmt::format("{}\nstarted=\"$started $!\"\n", rest);
}

std::string RemoteScript::text() const {
    // sshd signals nothing when a connection ends, but writing to it then fails.
    return fmt::format(R"(started=
{}(trap '' PIPE; while printf '\r' >&2; do sleep 0.2; done; kill $started) >/dev/null &
watcher=$!
status=0
for child in $started; do wait $child || status=1; done
kill $watcher
exit $status
)",
                       commands_);
}

Remote::Remote(const TestbedPlan& plan, const TestbedPlan::Machine& machine,
               std::string_view script)
    : Process(ssh_command(plan, machine.login), nullptr, script), login_(machine.login) {}

void Remote::check() {
    if (const auto status = wait(); status && status != 0) {
        throw Failure("{} failed: {}", login_, complaints());
    }
}

std::string Remote::finish(Duration patience) {
    for (const auto give_up = std::chrono::steady_clock::now() + patience; !wait(20ms);) {
        interrupt::throw_if_requested();
        if (std::chrono::steady_clock::now() > give_up) {
            throw Failure("{} did not finish in time: {}", login_, complaints());
        }
    }
    check();
    return output();
}

std::string Remote::complaints() const {
    constexpr std::size_t most = 1000;
    std::string text = errors();
    std::erase(text, '\r');
    text.erase(text.find_last_not_of('\n') + 1);
    return text.size() > most ? text.substr(text.size() - most) : text;
}

}  // namespace hoplax
