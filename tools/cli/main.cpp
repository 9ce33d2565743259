#include <sys/resource.h>
#include <unistd.h>

#include <array>

#include "os/error.hpp"
#include "os/process.hpp"
#include "tools/cli/commands.hpp"

namespace {

/// Each flow has a socket, and the usual soft limit is 1024.
void allow_many_sockets() {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

/// A command that is a program of its own, so that this one does without DPDK and the sound
/// libraries, and builds without the models' numerical ones.
struct Sibling {
    std::string_view command;
    std::string_view help;
    std::string_view package;
};

constexpr std::array<Sibling, 3> siblings{{
    {"model", "Work out a deadline, a buffer or a threshold from a queueing model", "hoplax-tools"},
    {"load", "Replay traces at line rate on DPDK, and measure them", "hoplax-load"},
    {"talk", "Send and play speech, and measure what is heard", "hoplax-talk"},
}};

void become(const Sibling& sibling, char** arguments) {
    const std::string name = fmt::format("hoplax-{}", sibling.command);
    std::string program = hoplax::sibling_program(name);
    arguments[0] = program.data();
    if (sibling.command == "load") {
        // The state of many flows is read all over, which is quicker in large pages.
        setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);  // NOLINT(concurrency-mt-unsafe)
    }
    execvp(program.c_str(), arguments);
    throw hoplax::Failure("cannot run {}: {}; it is in the package {}, and `./run build` makes it",
                          name, hoplax::error_text(), sibling.package);
}

}  // namespace

int main(int argc, char** argv) {
    using namespace hoplax::cli;
    for (const Sibling& sibling : siblings) {
        if (argc > 1 && argv[1] == sibling.command) {
            return hoplax::exit_status_of([&] { become(sibling, argv + 1); });
        }
    }
    allow_many_sockets();
    hoplax::Command hoplax(
        "hoplax",
        "Operate deadline-aware routers, replay traces through them, and report the delays.");
    for (const auto add :
         {add_show, add_set, add_reload, add_top, add_capture, add_hops, add_doctor, add_trace,
          add_send, add_recv, add_report, add_sim, add_lab}) {
        add(hoplax);
    }
    for (const Sibling& sibling : siblings) {
        hoplax.subcommand(std::string(sibling.command),
                          fmt::format("{}: hoplax-{}(1)", sibling.help, sibling.command));
    }
    return hoplax.run(argc, argv);
}
