// The functions of hoplax.h that ask hoplaxd. Its answers are flat enough to need no JSON library.

#include <arpa/inet.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <string_view>

#include "ipopt/failure.hpp"
#include "ipopt/hoplax.h"

namespace {

using hoplax::failure;

using Line = std::array<char, 1024>;
using AddressText = std::array<char, INET6_ADDRSTRLEN>;

int exchange_lines(int daemon, const Line& request, Line& answer) {
    if (send(daemon, request.data(), std::strlen(request.data()), MSG_NOSIGNAL) < 0) {
        return -1;
    }
    answer = {};
    if (recv(daemon, answer.data(), answer.size() - 1, 0) < 0) {
        return -1;
    }
    if (std::string_view(answer.data()).starts_with("{\"error\":")) {
        if (std::strstr(answer.data(), "\"denied\":true") != nullptr) {
            return failure(EACCES);
        }
        return failure(std::strstr(answer.data(), "\"bad_request\":true") != nullptr ? EINVAL
                                                                                     : EIO);
    }
    return answer[0] == '{' ? 0 : failure(EINVAL);
}

int ask_daemon(const char* control_socket, const Line& request, Line& answer) {
    const std::string_view path =
        control_socket != nullptr ? control_socket : "/run/hoplax/hoplaxd.sock";
    sockaddr_un address{AF_UNIX, {}};
    if (path.size() >= sizeof address.sun_path) {
        return failure(ENAMETOOLONG);
    }
    path.copy(address.sun_path, path.size());
    const int daemon = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (daemon < 0) {
        return -1;
    }
    const timeval patience{.tv_sec = 15, .tv_usec = 0};
    setsockopt(daemon, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    const bool connected =
        connect(daemon, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
    const int result = connected ? exchange_lines(daemon, request, answer) : -1;
    const int error = errno;
    close(daemon);
    errno = error;
    return result;
}

/// What follows the key, which comes with its quotes and its colon. Empty if there is none.
const char* value_in(const Line& answer, std::string_view key) {
    const std::size_t place = std::string_view(answer.data()).find(key);
    return place != std::string_view::npos ? &answer[place + key.size()] : "";
}

std::uint64_t number_in(const Line& answer, std::string_view key) {
    return std::strtoull(value_in(answer, key), nullptr, 10);
}

int hops_from_daemon(const char* control_socket, int domain, const void* host, bool wait) {
    AddressText address{};
    Line request{};
    Line answer{};
    std::snprintf(request.data(), request.size(),
                  "{\"command\":\"hops\",\"host\":\"%s\",\"wait\":%s}\n",
                  inet_ntop(domain, host, address.data(), address.size()), wait ? "true" : "false");
    if (ask_daemon(control_socket, request, answer) != 0) {
        return errno == EIO ? failure(EINVAL) : -1;
    }
    const char* hops = value_in(answer, "\"hops\":");
    return *hops != 0 ? std::atoi(hops) : failure(EINVAL);
}

using EndText = std::array<char, INET6_ADDRSTRLEN + 8>;

/// `name` is getsockname or getpeername.
int name_end(int socket, decltype(getsockname) name, EndText& text) {
    sockaddr_in6 end{};
    socklen_t size = sizeof end;
    if (name(socket, reinterpret_cast<sockaddr*>(&end), &size) != 0) {
        return -1;
    }
    if (end.sin6_family != AF_INET && end.sin6_family != AF_INET6) {
        return failure(EAFNOSUPPORT);
    }
    const bool is_ipv6 = end.sin6_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(&end.sin6_addr);
    const void* ipv4 = end.sin6_family == AF_INET
                           ? static_cast<void*>(&reinterpret_cast<sockaddr_in*>(&end)->sin_addr)
                           : &end.sin6_addr.s6_addr[12];
    AddressText address{};
    inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, is_ipv6 ? &end.sin6_addr : ipv4, address.data(),
              address.size());
    std::snprintf(text.data(), text.size(), is_ipv6 ? "[%s]:%hu" : "%s:%hu", address.data(),
                  ntohs(end.sin6_port));
    return 0;
}

/// The request's start, up to and with the stream's two ends. Returns its length.
int begin_request(const char* command, int socket, Line& request) {
    EndText source{};
    EndText destination{};
    int protocol = 0;
    socklen_t size = sizeof protocol;
    if (name_end(socket, getsockname, source) != 0 ||
        name_end(socket, getpeername, destination) != 0 ||
        getsockopt(socket, SOL_SOCKET, SO_PROTOCOL, &protocol, &size) != 0) {
        return -1;
    }
    return protocol != IPPROTO_UDP
               ? failure(EPROTONOSUPPORT)
               : std::snprintf(request.data(), request.size(),
                               R"({"command":"%s","source":"%s","destination":"%s")", command,
                               source.data(), destination.data());
}

hoplax_grant grant_in(const Line& answer) {
    constexpr std::array<std::string_view, 4> states{"pending", "admitted", "refused",
                                                     "unanswered"};
    hoplax_grant grant{
        .bits_per_second = number_in(answer, "\"granted_bits_per_second\":"),
        .hops = static_cast<int>(number_in(answer, "\"hops\":")),
        .reserving_routers = static_cast<int>(number_in(answer, "\"reserving_routers\":")),
        .left_bits_per_second = number_in(answer, "\"left_bits_per_second\":")};
    for (std::size_t i = 0; i < states.size(); ++i) {
        if (std::string_view(value_in(answer, R"("state":")")).starts_with(states.at(i))) {
            grant.state = static_cast<hoplax_stream_state>(i);
        }
    }
    const std::string_view router = value_in(answer, R"("router":")");
    router.substr(0, router.find('"')).copy(grant.refused_by, sizeof grant.refused_by - 1);
    return grant;
}

}  // namespace

int hoplax_hops(const char* control_socket, in_addr host, int wait) {
    return hops_from_daemon(control_socket, AF_INET, &host, wait != 0);
}

int hoplax_hops6(const char* control_socket, const in6_addr* host, int wait) {
    return IN6_IS_ADDR_V4MAPPED(host)
               ? hops_from_daemon(control_socket, AF_INET, &host->s6_addr[12], wait != 0)
               : hops_from_daemon(control_socket, AF_INET6, host, wait != 0);
}

int hoplax_reserve(const char* control_socket, int socket, const hoplax_stream* stream, int wait,
                   hoplax_grant* grant) {
    return hoplax_reserve_path(control_socket, socket, stream, 0, wait, grant);
}

int hoplax_reserve_path(const char* control_socket, int socket, const hoplax_stream* stream,
                        std::int64_t path_delay_ns, int wait, hoplax_grant* grant) {
    if ((stream->timing != HOPLAX_DEADLINE && stream->timing != HOPLAX_BUDGET) ||
        stream->delay_ns < 0 || path_delay_ns < HOPLAX_PATH_AUTO) {
        return failure(EINVAL);
    }
    Line request{};
    const int start = begin_request("reserve", socket, request);
    if (start < 0) {
        return -1;
    }
    std::array<char, 48>
        path_delay{};  // left out if it is 0, since an older hoplaxd has no such key
    if (path_delay_ns == HOPLAX_PATH_AUTO) {
        std::snprintf(path_delay.data(), path_delay.size(), R"(,"path_delay":"auto")");
    } else if (path_delay_ns != 0) {
        std::snprintf(path_delay.data(), path_delay.size(), ",\"path_delay\":\"%" PRId64 "ns\"",
                      path_delay_ns);
    }
    // With no decimal point, which the caller's locale could change.
    std::snprintf(
        &request[start], request.size() - start,
        ",\"bits_per_second\":%" PRIu64 ",\"least_bits_per_second\":%" PRIu64
        ",\"packet_size\":%u,\"deadline_ms\":%" PRId64 "e-6,\"timing\":\"%s\",\"flags\":%u%s}\n",
        stream->bits_per_second,
        stream->least_bits_per_second != 0 ? stream->least_bits_per_second
                                           : stream->bits_per_second,
        stream->packet_size, stream->delay_ns,
        stream->timing == HOPLAX_BUDGET ? "budget" : "deadline", stream->flags, path_delay.data());
    for (Line answer{}; ask_daemon(control_socket, request, answer) == 0;) {
        *grant = grant_in(answer);
        if (wait == 0 || grant->state != HOPLAX_PENDING) {
            return 0;
        }
        const timespec pause{.tv_sec = 0, .tv_nsec = 5'000'000};
        nanosleep(&pause, nullptr);
    }
    return -1;
}

int hoplax_release(const char* control_socket, int socket) {
    Line request{};
    Line answer{};
    const int start = begin_request("release", socket, request);
    if (start < 0) {
        return -1;
    }
    std::snprintf(&request[start], request.size() - start, "}\n");
    return ask_daemon(control_socket, request, answer);
}
