#include "control/api/socket_file.hpp"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>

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

/// Whatever the umask, since the socket's own permissions say who may connect.
void make_open_folder(const std::filesystem::path& path) {
    std::error_code ignored;  // `bind` has the better message
    if (!path.empty() && !std::filesystem::exists(path, ignored) && path != path.parent_path()) {
        make_open_folder(path.parent_path());
        if (std::filesystem::create_directory(path, ignored)) {
            chmod(path.c_str(), 0755);
        }
    }
}

void clear_the_way(const std::filesystem::path& path) {
    SocketFile::check_place(path);
    make_open_folder(path.parent_path());
    if (SocketFile::is_in_use(path)) {
        throw Failure("another hoplaxd is using {}; stop it, or set another `socket`",
                      path.string());
    }
    std::error_code ignored;
    std::filesystem::remove(path, ignored);
}

/// A file has one group, so a second needs an access control list. Returns whether that worked.
bool let_in_too(const std::string& path, gid_t group) {
    constexpr std::uint16_t both = ACL_READ | ACL_WRITE;
    constexpr auto nobody = static_cast<std::uint32_t>(ACL_UNDEFINED_ID);
    const struct {
        posix_acl_xattr_header header;
        std::array<posix_acl_xattr_entry, 5> entries;
    } list{{POSIX_ACL_XATTR_VERSION},
           {{{ACL_USER_OBJ, both, nobody},
             {ACL_GROUP_OBJ, both, nobody},
             {ACL_GROUP, both, group},
             {ACL_MASK, both, nobody},
             {ACL_OTHER, 0, nobody}}}};
    return setxattr(path.c_str(), "system.posix_acl_access", &list, sizeof list, 0) == 0;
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

bool SocketFile::is_in_use(const std::string& path) {
    std::error_code ignored;
    return std::filesystem::is_socket(path, ignored) &&
           (connect_to_socket(path) || errno != ECONNREFUSED);
}

void SocketFile::check_place(const std::string& path) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    if (fs::exists(path, ignored) && !fs::is_socket(path, ignored)) {
        throw InputError("{} exists, and is not a socket; set another `socket`", path);
    }
    for (fs::path above = fs::path(path).parent_path(); above != above.parent_path();
         above = above.parent_path()) {
        if (fs::exists(above, ignored) && !fs::is_directory(above, ignored)) {
            throw Failure("{} is not a folder; set another `socket`", above.string());
        }
    }
}

SocketFile::SocketFile(std::string path, const std::vector<gid_t>& groups)
    : path_(std::move(path)), socket_(unix_socket()) {
    clear_the_way(path_);
    const sockaddr_un address = address_of(path_);
    check(bind(fd(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
          "make the socket {}", path_);
    // Nobody can connect before `listen`.
    check(chmod(path_.c_str(), groups.empty() ? 0600 : 0660), "set the mode of {}", path_);
    if (!groups.empty()) {
        check(chown(path_.c_str(), geteuid(), groups.front()), "give {} to its group", path_);
    }
    if (groups.size() > 1 && !let_in_too(path_, groups.back())) {
        check(chmod(path_.c_str(), 0666), "set the mode of {}", path_);
    }
    check(listen(fd(), SOMAXCONN), "listen on {}", path_);
}

SocketFile::~SocketFile() {
    unlink(path_.c_str());
}

}  // namespace hoplax
