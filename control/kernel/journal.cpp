#include "control/kernel/journal.hpp"

#include <fmt/format.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <random>
#include <utility>

#include "control/kernel/link_details.hpp"
#include "control/kernel/links.hpp"
#include "os/error.hpp"
#include "os/log.hpp"
#include "text/units.hpp"

namespace hoplax::kernel {
namespace {

constexpr std::string_view journal_prefix = "hoplax-was.";

/// How many abstract sockets of root or of this user have a name that begins so.
std::size_t trusted_sockets(const std::string& start) {
    const unix_diag_req request{.sdiag_family = AF_UNIX,
                                .udiag_states = 1U << TCP_CLOSE,
                                .udiag_show = UDIAG_SHOW_NAME | UDIAG_SHOW_UID};
    const auto user_of = [&](const nlmsghdr& message) {
        const auto attributes = Attributes::after<unix_diag_msg>(message);
        const auto name = attributes.bytes(UNIX_DIAG_NAME);
        const uid_t user = attributes.u32(UNIX_DIAG_UID);
        return std::string(name.begin(), name.end()).starts_with('\0' + start) &&
                       (user == 0 || user == geteuid())
                   ? std::optional(user)
                   : std::nullopt;
    };
    return Netlink(NETLINK_SOCK_DIAG)
        .list({SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, request}, "sockets", user_of)
        .size();
}

/// An abstract socket's name is of one network namespace, and is free once its process ends. Any
/// user may take any name, so this one cannot be foreseen, and the lock is to be the only trusted
/// socket for the link.
Descriptor lock_for(int link) {
    const std::string start = fmt::format("{}{}.", journal_prefix, link);
    Descriptor made(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{AF_UNIX, {}};
    std::random_device random;
    fmt::format("{}{:x}{:x}", start, random(), random())
        .copy(&address.sun_path[1], sizeof address.sun_path - 1);
    try {
        if (bind(made.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
            trusted_sockets(start) == 1) {
            return made;
        }
    } catch (const Failure& error) {
        log::warning("{}; Linux needs the module unix_diag", error.what());
    }
    return {};
}

std::vector<std::string> names_in(const Attributes& link) {
    std::vector<std::string> names;
    Attributes::for_each(link.bytes(IFLA_PROP_LIST), [&](const nlattr& property) {
        if (mnl_attr_get_type(&property) == IFLA_ALT_IFNAME &&
            std::string_view(mnl_attr_get_str(&property)).starts_with(journal_prefix)) {
            names.emplace_back(mnl_attr_get_str(&property));
        }
    });
    return names;
}

Journal::Entries entries_in(const std::vector<std::string>& names) {
    Journal::Entries entries;
    for (const std::string& name : names) {
        for (const std::string& entry :
             split_list(name.substr(name.find('.', journal_prefix.size()) + 1))) {
            if (const std::size_t equals = entry.find('='); equals != std::string::npos) {
                entries.emplace(entry.substr(0, equals), std::atoll(&entry[equals + 1]));
            }
        }
    }
    return entries;
}

std::vector<std::string> names_for(int link, const Journal::Entries& entries) {
    constexpr std::size_t longest_name = 127;
    std::vector<std::string> names;
    for (const auto& [key, value] : entries) {
        const std::string entry = fmt::format("{}={}", key, value);
        if (names.empty() || names.back().size() + 1 + entry.size() > longest_name) {
            // With the index, since no two interfaces may have the same name.
            names.push_back(fmt::format("{}{}.{}", journal_prefix, link, entry));
        } else {
            names.back() += ',' + entry;
        }
    }
    return names;
}

}  // namespace

Journal::Journal(Netlink& netlink, int link) : link_(link), lock_(lock_for(link)) {
    if (lock_) {
        names_ = link_detail(netlink, link, names_in);
        entries_ = entries_in(names_);
    }
}

std::vector<int> Journal::links(Netlink& netlink) {
    return netlink.list({RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}, "interfaces",
                        [](const nlmsghdr& message) {
                            return names_in(Attributes::after<ifinfomsg>(message)).empty()
                                       ? std::nullopt
                                       : std::optional(header_of<ifinfomsg>(message).ifi_index);
                        });
}

Journal::Entries Journal::peek(Netlink& netlink, int link) {
    return entries_in(link_detail(netlink, link, names_in));
}

std::optional<std::int64_t> Journal::find(std::string_view key) const {
    const auto found = entries_.find(key);
    return found != entries_.end() ? std::optional(found->second) : std::nullopt;
}

void Journal::note(Netlink& netlink, const Entries& entries) {
    Entries added;
    for (const auto& entry : entries) {
        if (entries_.insert(entry).second) {
            added.insert(entry);
        }
    }
    for (const std::string& name : names_for(link_, added)) {
        write(netlink, name);
    }
}

void Journal::replace(Netlink& netlink, const Entries& entries) {
    if (entries == entries_) {
        return;
    }
    entries_ = entries;
    // The old names go last, so that a kill in between loses nothing.
    std::vector<std::string> old = std::exchange(names_, {});
    for (const std::string& name : names_for(link_, entries_)) {
        std::erase(old, name) != 0 ? names_.push_back(name) : write(netlink, name);
    }
    if (!old.empty()) {
        change_names(netlink, RTM_DELLINKPROP, old);
    }
}

void Journal::clear(Netlink& netlink) {
    if (!names_.empty()) {
        change_names(netlink, RTM_DELLINKPROP, std::exchange(names_, {}));
    }
    entries_.clear();
}

void Journal::write(Netlink& netlink, const std::string& name) {
    const int error = lock_ ? change_names(netlink, RTM_NEWLINKPROP, {name}) : EBUSY;
    if (error == 0) {
        names_.push_back(name);
    } else if (error != ENODEV && !std::exchange(has_warned_, true)) {
        log::warning(
            "the earlier settings of {} are only kept in memory, so a kill would lose them: {}",
            find_link(netlink, link_).value_or(Link()).name,
            lock_ ? error_text(error)
                  : "its journal cannot be locked; does another hoplax use it?");
    }
}

int Journal::change_names(Netlink& netlink, int request,
                          const std::vector<std::string>& names) const {
    NestedAttributes list;
    for (const std::string& name : names) {
        list.with(IFLA_ALT_IFNAME, name.c_str(), name.size() + 1);
    }
    return list.send(netlink, request, link_, IFLA_PROP_LIST);
}

}  // namespace hoplax::kernel
