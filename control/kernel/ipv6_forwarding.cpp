#include "control/kernel/ipv6_forwarding.hpp"

#include <ranges>

#include "control/kernel/links.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {
namespace {

std::string ipv6_setting(std::string_view link, std::string_view name) {
    return fmt::format("ipv6/conf/{}/{}", link, name);
}

}  // namespace

bool forwards_ipv6(const std::string& link) {
    // An interface's own `forwarding` only says how it behaves in neighbour discovery.
    return read_sysctl(ipv6_setting(link, "disable_ipv6")) == 0 &&
           (read_sysctl(ipv6_setting("all", "forwarding")).value_or(0) != 0 ||
            read_sysctl(ipv6_setting(link, "force_forwarding")).value_or(0) != 0);
}

Ipv6Forwarding::Ipv6Forwarding(Netlink& netlink, const std::vector<std::string>& twins) {
    if (read_sysctl(ipv6_setting("all", "forwarding")).value_or(0) != 0) {
        return;
    }
    // Or the machine would lose the default route by which it is managed.
    for (const Link& link : settled_links(netlink)) {
        if (std::ranges::count(twins, link.name) == 0 &&
            read_sysctl(ipv6_setting(link.name, "accept_ra")) == 1 &&
            read_sysctl(ipv6_setting(link.name, "forwarding")) == 0) {
            change(ipv6_setting(link.name, "accept_ra"), 2);
        }
    }
    if (!change(ipv6_setting("all", "forwarding"), 1)) {
        const std::string cause = error_text();
        put_back();
        throw Failure("cannot set net.ipv6.conf.all.forwarding: {}", cause);
    }
}

void Ipv6Forwarding::put_back() const {
    for (const auto& [name, value] : std::views::reverse(former_)) {
        write_sysctl(name, value);
    }
}

bool Ipv6Forwarding::change(const std::string& name, int value) {
    former_.emplace_back(name, read_sysctl(name).value_or(0));
    return write_sysctl(name, value);
}

}  // namespace hoplax::kernel
