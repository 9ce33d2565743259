#include <sys/resource.h>
#include <unistd.h>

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

/// `load` needs DPDK, and `talk` sound libraries, which this program does without.
void become(std::string_view command, char** arguments) {
    const std::string name = fmt::format("hoplax-{}", command);
    std::string program = hoplax::sibling_program(name);
    arguments[0] = program.data();
    if (command == "load") {
        // The state of many flows is read all over, which is quicker in large pages.
        setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);  // NOLINT(concurrency-mt-unsafe)
    }
    execvp(program.c_str(), arguments);
    throw hoplax::Failure("cannot run {}: {}; it is in the package of that name", name,
                          hoplax::error_text());
}

}  // namespace

int main(int argc, char** argv) {
    using namespace hoplax::cli;
    if (const std::string_view first = argc > 1 ? argv[1] : "";
        first == "load" || first == "talk") {
        return hoplax::exit_status_of([&] { become(first, argv + 1); });
    }
    allow_many_sockets();
    hoplax::Command hoplax(
        "hoplax",
        "Operate deadline-aware routers, replay traces through them, and report the delays.");
    for (const auto add :
         {add_show, add_set, add_reload, add_top, add_capture, add_hops, add_doctor, add_trace,
          add_send, add_recv, add_report, add_sim, add_lab, add_model}) {
        add(hoplax);
    }
    hoplax.subcommand("load",
                      "Replay traces at line rate on DPDK, and measure them: hoplax-load(1)");
    hoplax.subcommand("talk", "Send and play speech, and measure what is heard: hoplax-talk(1)");
    return hoplax.run(argc, argv);
}
