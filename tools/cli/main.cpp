#include <sys/resource.h>

#include "tools/cli/commands.hpp"

namespace {

/// Each flow has a socket, and the usual soft limit is 1024.
void allow_many_sockets() {
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace

int main(int argc, char** argv) {
    using namespace hoplax::cli;
    allow_many_sockets();
    hoplax::Command hoplax(
        "hoplax",
        "Operate deadline-aware routers, replay traces through them, and report the delays.");
    for (const auto add :
         {add_show, add_set, add_reload, add_top, add_capture, add_hops, add_doctor, add_trace,
          add_send, add_recv, add_report, add_sim, add_lab, add_model}) {
        add(hoplax);
    }
    return hoplax.run(argc, argv);
}
