#include "control/api/socket_file.hpp"

#include <grp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <filesystem>

#include "os/error.hpp"

namespace hoplax {
namespace {

sockaddr_un address_of(const std::string& path) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    if (path.size() >= sizeof address.sun_path) {
        throw InputError("the socket's path is longer than {} bytes", sizeof address.sun_path - 1);
    }
    path.copy(address.sun_path, path.size());
    return address;
}

Descriptor unix_socket() {
    return Descriptor(check(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "make a socket"));
}

void clear_the_way(const std::filesystem::path& path) {
    std::error_code ignored;  // `bind` has the better message
    std::filesystem::create_directories(path.parent_path(), ignored);
    if (!std::filesystem::exists(path, ignored)) {
        return;
    }
    if (!std::filesystem::is_socket(path)) {
        throw InputError("{} exists, and is not a socket; set another `socket`", path.string());
    }
    if (connect_to_socket(path) || errno != ECONNREFUSED) {
        throw Failure("another hoplaxd is using {}; stop it, or set another `socket`",
                      path.string());
    }
    std::filesystem::remove(path);
}

}  // namespace

Descriptor connect_to_socket(const std::string& path) {
    const sockaddr_un address = address_of(path);
    Descriptor client = unix_socket();
    const timeval patience{.tv_sec = 30, .tv_usec = 0};
    setsockopt(client.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(client.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(client.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return {};
    }
    return client;
}

SocketFile::SocketFile(std::string path, const std::string& group)
    : path_(std::move(path)), socket_(unix_socket()) {
    const struct group* members = getgrnam(group.c_str());  // NOLINT(concurrency-mt-unsafe)
    if (!group.empty() && members == nullptr) {
        throw InputError("socket_group: there is no group \"{}\"", group);
    }
    clear_the_way(path_);
    const sockaddr_un address = address_of(path_);
    check(bind(fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
          "make the socket {}", path_);
    // Nobody can connect before `listen`.
    check(chmod(path_.c_str(), group.empty() ? 0600 : 0660), "set the mode of {}", path_);
    if (!group.empty()) {
        check(chown(path_.c_str(), geteuid(), members->gr_gid), "give {} to {}", path_, group);
    }
    check(listen(fd(), SOMAXCONN), "listen on {}", path_);
}

SocketFile::~SocketFile() {
    unlink(path_.c_str());
}

}  // namespace hoplax
