#include "control/kernel/journal.hpp"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <utility>

#include "control/kernel/link_details.hpp"
#include "text/units.hpp"

namespace hoplax::kernel {
namespace {

constexpr std::string_view journal_prefix = "hoplax-was.";

/// An abstract socket's name is of one network namespace, and is free once its process ends.
Descriptor lock_for(int link) {
    Descriptor made(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{AF_UNIX, {}};
    fmt::format("{}{}", journal_prefix, link)
        .copy(&address.sun_path[1], sizeof address.sun_path - 1);
    const bool is_free =
        bind(made.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
    return is_free ? std::move(made) : Descriptor();
}

std::vector<std::string> names_in(Attributes::Bytes properties) {
    std::vector<std::string> names;
    for (const auto bytes : attributes_of_type(properties, IFLA_ALT_IFNAME)) {
        if (std::string name(bytes.begin(), std::ranges::find(bytes, 0));
            name.starts_with(journal_prefix)) {
            names.push_back(std::move(name));
        }
    }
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
        names_ = names_in(link_detail(netlink, link, IFLA_PROP_LIST));
        entries_ = entries_in(names_);
    }
}

std::vector<int> Journal::links(Netlink& netlink) {
    return netlink.list({RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}, "interfaces",
                        [](const nlmsghdr& message) {
                            return names_in(link_detail(message, IFLA_PROP_LIST)).empty()
                                       ? std::nullopt
                                       : std::optional(header_of<ifinfomsg>(message).ifi_index);
                        });
}

Journal::Entries Journal::peek(Netlink& netlink, int link) {
    return entries_in(names_in(link_detail(netlink, link, IFLA_PROP_LIST)));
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
    if (lock_ && change_names(netlink, RTM_NEWLINKPROP, {name}) == 0) {
        names_.push_back(name);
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
