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

/// It needs DPDK, which this program does without.
void become_load(char** arguments) {
    std::string program = hoplax::sibling_program("hoplax-load");
    arguments[0] = program.data();
    // The state of many flows is read all over, which is quicker in large pages.
    setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);  // NOLINT(concurrency-mt-unsafe)
    execvp(program.c_str(), arguments);
    throw hoplax::Failure("cannot run hoplax-load: {}; it is in the package of that name",
                          hoplax::error_text());
}

}  // namespace

int main(int argc, char** argv) {
    using namespace hoplax::cli;
    if (argc > 1 && argv[1] == std::string_view("load")) {
        return hoplax::exit_status_of([&] { become_load(argv + 1); });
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
    return hoplax.run(argc, argv);
}
