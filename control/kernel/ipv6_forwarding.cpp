#include "control/kernel/ipv6_forwarding.hpp"

#include "control/kernel/links.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax::kernel {
namespace {

std::string ipv6_setting(std::string_view link, std::string_view name) {
    return fmt::format("ipv6/conf/{}/{}", link, name);
}

std::string key_for(std::string_view name, const Link& link) {
    return fmt::format("{}.{}", name, link.index);
}

bool all_forward() {
    return read_sysctl(ipv6_setting("all", "forwarding")).value_or(0) != 0;
}

}  // namespace

bool forwards_ipv6(const std::string& link) {
    // An interface's own `forwarding` only says how it behaves in neighbour discovery.
    return read_sysctl(ipv6_setting(link, "disable_ipv6")) == 0 &&
           (all_forward() || read_sysctl(ipv6_setting(link, "force_forwarding")).value_or(0) != 0);
}

/// Loopback is the one interface that lasts as long as the namespace, so it has the journal.
Ipv6Forwarding::Ipv6Forwarding(Netlink& netlink) : netlink_(netlink), journal_(netlink, 1) {
    if (!all_forward()) {
        journal_.clear(netlink);  // someone has undone it by hand
    }
}

Ipv6Forwarding::Ipv6Forwarding(Netlink& netlink, const std::vector<std::string>& twins)
    : Ipv6Forwarding(netlink) {
    if (all_forward()) {
        return;
    }
    // Writing `all` overwrites the default, and each interface's own.
    Journal::Entries before{
        {"all", 0}, {"default", read_sysctl(ipv6_setting("default", "forwarding")).value_or(0)}};
    std::vector<std::string> advertised_to;
    for (const Link& link : settled_links(netlink)) {
        if (std::ranges::count(twins, link.name) != 0) {
            continue;
        }
        if (const int own = read_sysctl(ipv6_setting(link.name, "forwarding")).value_or(0)) {
            before[key_for("forwarding", link)] = own;
        } else if (read_sysctl(ipv6_setting(link.name, "accept_ra")) == 1) {
            before[key_for("accept_ra", link)] = 1;
            advertised_to.push_back(link.name);
        }
    }
    journal_.note(netlink, before);
    // Or the machine would lose the default route by which it is managed.
    for (const std::string& link : advertised_to) {
        write_sysctl(ipv6_setting(link, "accept_ra"), 2);
    }
    if (!write_sysctl(ipv6_setting("all", "forwarding"), 1)) {
        throw Failure("cannot set net.ipv6.conf.all.forwarding: {}", error_text());
    }
}

Ipv6Forwarding::~Ipv6Forwarding() {
    try {
        if (!is_kept_ && !journal_.entries().empty()) {
            put_back();
        }
    } catch (const std::exception& error) {
        log::warning("IPv6's settings may not be as they were found: {}", error.what());
    }
}

void Ipv6Forwarding::put_back() {
    const auto set = [this](const std::string& key, std::string_view link, std::string_view name) {
        if (const auto was = journal_.find(key)) {
            write_sysctl(ipv6_setting(link, name), static_cast<int>(*was));
        }
    };
    set("all", "all", "forwarding");
    set("default", "default", "forwarding");
    for (const Link& link : settled_links(netlink_)) {
        for (const std::string_view name : {"forwarding", "accept_ra"}) {
            set(key_for(name, link), link.name, name);
        }
    }
    journal_.clear(netlink_);
}

}  // namespace hoplax::kernel
