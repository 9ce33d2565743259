#include "os/net_namespace.hpp"

#include <fcntl.h>
#include <sched.h>

#include "os/error.hpp"

namespace hoplax {
namespace {

Descriptor current_namespace() {
    return Descriptor(check(open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC),
                            "open the network namespace"));
}

}  // namespace

NetNamespace::Visit::Visit(int target) : home(current_namespace()) {
    if ((target < 0 ? unshare(CLONE_NEWNET) : setns(target, CLONE_NEWNET)) != 0) {
        throw Failure("cannot use network namespaces: {}; run as root, with sudo", error_text());
    }
}

NetNamespace::Visit::~Visit() {
    setns(home.get(), CLONE_NEWNET);
}

NetNamespace::NetNamespace() {
    const Visit visit;
    fd_ = current_namespace();
}

NetNamespace NetNamespace::current() {
    return NetNamespace(current_namespace());
}

std::string NetNamespace::path() const {
    return fmt::format("/proc/{}/fd/{}", getpid(), fd());
}

}  // namespace hoplax
