#pragma once

#include <string>
#include <vector>

#include "os/descriptor.hpp"

namespace hoplax {

/// A listening Unix socket, and its name in the file system.
class SocketFile {
public:
    /// Takes the place of a socket that nobody listens on, and refuses one in use. Only its
    /// owner may connect, and the members of up to two `groups`. With two, on a file system
    /// that has no access control lists, anyone may: so its server must check its peers.
    SocketFile(std::string path, const std::vector<gid_t>& groups);
    SocketFile(const SocketFile&) = delete;
    SocketFile& operator=(const SocketFile&) = delete;
    ~SocketFile();

    /// Whether a process listens there, or may.
    static bool is_in_use(const std::string& path);
    /// Throws if some other file is in the way.
    static void check_place(const std::string& path);

    int fd() const { return socket_.get(); }

private:
    std::string path_;
    Descriptor socket_;
};

/// No descriptor, and `errno` set, if it cannot be done.
Descriptor connect_to_socket(const std::string& path);

}  // namespace hoplax
