#include "os/cores.hpp"

#include <sched.h>
#include <sys/prctl.h>

#include "os/error.hpp"

namespace hoplax {

std::vector<unsigned> allowed_cores() {
    cpu_set_t set;
    check(sched_getaffinity(0, sizeof set, &set), "list the cores");
    std::vector<unsigned> cores;
    for (unsigned core = 0; core < CPU_SETSIZE; ++core) {
        if (CPU_ISSET(core, &set)) {
            cores.push_back(core);
        }
    }
    return cores;
}

void run_on(std::span<const unsigned> cores) {
    cpu_set_t set;
    CPU_ZERO(&set);
    for (const unsigned core : cores) {
        CPU_SET(core, &set);
    }
    if (sched_setaffinity(0, sizeof set, &set) != 0) {
        throw InputError("core {} does not exist, or is closed to this process", cores.front());
    }
}

void wake_punctually() {
    prctl(PR_SET_TIMERSLACK, 1UL);
}

}  // namespace hoplax
