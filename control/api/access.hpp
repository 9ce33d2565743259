#pragma once

#include <grp.h>

#include "control/api/peer.hpp"

namespace hoplax {

/// Who may do what on the control socket.
class Access {
public:
    enum class Rights : std::uint8_t { none, streams, all };

    /// An empty name is no group, and so is "none" unless a group has that name. Throws InputError
    /// if there is none of any other name.
    Access(const std::string& socket_group, const std::string& reserve_group)
        : socket_group_(group_named(socket_group, "socket_group")),
          reserve_group_(group_named(reserve_group, "reserve_group")) {}

    /// Those whose members may connect.
    std::vector<gid_t> groups() const {
        std::vector<gid_t> all;
        if (socket_group_) {
            all.push_back(*socket_group_);
        }
        if (reserve_group_ && reserve_group_ != socket_group_) {
            all.push_back(*reserve_group_);
        }
        return all;
    }

    Rights rights_of(const Peer& peer) const {
        // With no `reserve_group`, the file's permissions have settled it.
        if (!reserve_group_ || peer.user == 0U || peer.user == geteuid() ||
            (socket_group_ && peer.is_in(*socket_group_))) {
            return Rights::all;
        }
        return peer.is_in(*reserve_group_) ? Rights::streams : Rights::none;
    }

private:
    static std::optional<gid_t> group_named(const std::string& name, std::string_view key) {
        if (name.empty()) {
            return std::nullopt;
        }
        const group* found = getgrnam(name.c_str());  // NOLINT(concurrency-mt-unsafe)
        if (found == nullptr && name == "none") {
            return std::nullopt;
        }
        if (found == nullptr) {
            throw InputError("{0}: there is no group \"{1}\"; make it with `groupadd --system {1}`",
                             key, name);
        }
        return found->gr_gid;
    }

    std::optional<gid_t> socket_group_;
    std::optional<gid_t> reserve_group_;
};

}  // namespace hoplax
