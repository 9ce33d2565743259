#pragma once

#include <map>
#include <optional>

#include "control/kernel/netlink.hpp"
#include "os/descriptor.hpp"

namespace hoplax::kernel {

/// What some settings were before hoplax changed them, so that the next process can put them back
/// if this one is killed.
///
/// It is kept in an interface's alternative names, such as "hoplax-was.7.mtu=1500,up=0". Unlike a
/// file, those last just as long as the interface, and follow it when it is renamed. Before Linux
/// 5.5, and while another process of root or of this user has the interface's journal, it is only
/// kept in memory, with a warning.
class Journal {
public:
    using Entries = std::map<std::string, std::int64_t, std::less<>>;

    /// Takes over what a process that has ended left there.
    Journal(Netlink& netlink, int link);

    /// The interfaces that have one.
    static std::vector<int> links(Netlink& netlink);

    /// What an interface's journal says, whoever holds it.
    static Entries peek(Netlink& netlink, int link);

    const Entries& entries() const { return entries_; }
    std::optional<std::int64_t> find(std::string_view key) const;

    /// Call it before the change. A key keeps the first value that it was given.
    void note(Netlink& netlink, const Entries& entries);

    /// From now on it has just these.
    void replace(Netlink& netlink, const Entries& entries);

    /// Call it once all is put back.
    void clear(Netlink& netlink);

private:
    void write(Netlink& netlink, const std::string& name);
    int change_names(Netlink& netlink, int request, const std::vector<std::string>& names) const;

    int link_;
    Descriptor lock_;
    Entries entries_;
    std::vector<std::string> names_;
    bool has_warned_ = false;
};

}  // namespace hoplax::kernel
