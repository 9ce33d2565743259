#pragma once

#include <vector>

#include "control/kernel/ethtool.hpp"
#include "control/kernel/journal.hpp"
#include "control/kernel/links.hpp"

namespace hoplax::kernel {

/// A Linux interface that sees a port's frames. While this lives, Linux neither answers nor
/// forwards on it. In the end it is as it was at first, even if another process had it before and
/// was killed.
class QuietLink {
public:
    QuietLink(Netlink& netlink, Link link);
    QuietLink(const QuietLink&) = delete;
    QuietLink& operator=(const QuietLink&) = delete;
    ~QuietLink() { give_back(netlink_); }

    /// Gives back those that a killed process has left, and that none has taken since.
    static void give_back_abandoned(Netlink& netlink);

    /// The MTU that it has when no port is on it. This changes nothing.
    static std::uint32_t own_mtu(Netlink& netlink, const Link& link);

    /// As it is now. None if it has been removed.
    std::optional<Link> link() const { return find_link(netlink_, found_.index); }
    const Link& as_found() const { return found_; }

    /// Call these before the changes that are to be undone: to its MTU, MAC and flags, to its XDP
    /// program, and to what `put_back_channels` knows.
    void note_link_settings();
    void note_xdp_program();
    void note(const Journal::Entries& entries) { journal_.note(netlink_, entries); }

    /// Call it after changes to its MTU, MAC or flags. If this process is killed, the next can then
    /// tell them from those that someone has made since.
    void note_settings_in_use();

    void turn_off(Offload offload);

    /// Keeps it open until just before the interface is given back.
    void hold(Descriptor descriptor) { held_.push_back(std::move(descriptor)); }

    /// What the destructor does, for another thread with its own `netlink`.
    void give_back(Netlink& netlink) noexcept;

private:
    /// Only takes over the journal.
    QuietLink(Link link, Netlink& netlink);

    Netlink& netlink_;
    Link found_;
    Journal journal_;
    std::vector<Descriptor> held_;
};

}  // namespace hoplax::kernel
