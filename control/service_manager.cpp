#include "control/service_manager.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include <cstdlib>

#include "os/descriptor.hpp"
#include "text/units.hpp"

namespace hoplax::service_manager {
namespace {

std::string_view from_environment(const char* name) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
    return value != nullptr ? value : "";
}

}  // namespace

void notify(std::string_view state) {
    sockaddr_un address{AF_UNIX, {}};
    const std::size_t size =
        from_environment("NOTIFY_SOCKET").copy(address.sun_path, sizeof address.sun_path);
    if (size == 0) {
        return;
    }
    if (address.sun_path[0] == '@') {  // an abstract name
        address.sun_path[0] = '\0';
    }
    const Descriptor sender(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    sendto(sender.get(), state.data(), state.size(), MSG_DONTWAIT,
           reinterpret_cast<const sockaddr*>(&address), offsetof(sockaddr_un, sun_path) + size);
}

std::optional<std::chrono::microseconds> watchdog_timeout() {
    const auto microseconds = to_number(from_environment("WATCHDOG_USEC"));
    return microseconds > 0
               ? std::optional(std::chrono::microseconds(static_cast<std::int64_t>(*microseconds)))
               : std::nullopt;
}

}  // namespace hoplax::service_manager
