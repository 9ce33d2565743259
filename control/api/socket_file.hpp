#pragma once

#include <string>

#include "os/descriptor.hpp"

namespace hoplax {

/// A listening Unix socket, and its name in the file system.
class SocketFile {
public:
    /// Takes the place of a socket that nobody listens on, and refuses one in use. Only its
    /// owner may connect, and the members of `group` if that is not empty.
    SocketFile(std::string path, const std::string& group);
    SocketFile(const SocketFile&) = delete;
    SocketFile& operator=(const SocketFile&) = delete;
    ~SocketFile();

    int fd() const { return socket_.get(); }

private:
    std::string path_;
    Descriptor socket_;
};

/// No descriptor, and `errno` set, if it cannot be done.
Descriptor connect_to_socket(const std::string& path);

}  // namespace hoplax
