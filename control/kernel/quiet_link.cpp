#include "control/kernel/quiet_link.hpp"

#include <fmt/format.h>

#include "control/kernel/sysctl.hpp"

namespace hoplax::kernel {

QuietLink::QuietLink(Netlink& netlink, Link link) : netlink_(netlink), found_(std::move(link)) {
    // An interface with no address fails every reverse-path check, so Linux drops what it sees.
    override_sysctl("ipv4", "rp_filter", 1);
    override_sysctl("ipv4", "arp_ignore", 8);
    override_sysctl("ipv4", "forwarding", 0);
    override_sysctl("ipv6", "disable_ipv6", 1);
}

void QuietLink::override_sysctl(const std::string& family, const std::string& name, int value) {
    const std::string path = fmt::format("{}/conf/{}/{}", family, found_.name, name);
    if (const auto before = read_sysctl(path); before && *before != value) {
        require_sysctl(path, value);
        later([path, before] { write_sysctl(path, *before); });
    }
}

void QuietLink::later(std::function<void()> step) {
    // Another interface may have taken the name since.
    undo_.steps.emplace_back([this, step = std::move(step)] {
        if (link()) {
            step();
        }
    });
}

QuietLink::Undo::~Undo() {
    for (; !steps.empty(); steps.pop_back()) {
        steps.back()();
    }
}

}  // namespace hoplax::kernel
