// Preloaded into a program, this shifts the wall clock that it alone sees, by the seconds in the
// file that HOPLAX_CLOCK_OFFSET names. The file is read each time, so a test can step the clock.
// The clock counts as synchronised unless a word follows the number.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/timex.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <ctime>

namespace {

std::array<char, 32> setting() {
    // NOLINTNEXTLINE(concurrency-mt-unsafe)
    const int file = open(std::getenv("HOPLAX_CLOCK_OFFSET"), O_RDONLY | O_CLOEXEC);
    std::array<char, 32> text{};
    const ssize_t size = read(file, text.data(), text.size() - 1);
    close(file);
    return size > 0 ? text : std::array<char, 32>{};
}

long offset_seconds() {
    return std::atol(setting().data());
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int clock_gettime(clockid_t clock, timespec* time) {
    static const auto real =
        reinterpret_cast<decltype(&clock_gettime)>(dlsym(RTLD_NEXT, "clock_gettime"));
    const int result = real(clock, time);
    time->tv_sec += clock == CLOCK_REALTIME ? offset_seconds() : 0;
    return result;
}

extern "C" int adjtimex(timex* /*state*/) {
    return std::strchr(setting().data(), ' ') != nullptr ? TIME_ERROR : TIME_OK;
}

extern "C" int recvmmsg(int fd, mmsghdr* messages, unsigned most, int flags, timespec* timeout) {
    static const auto real = reinterpret_cast<decltype(&recvmmsg)>(dlsym(RTLD_NEXT, "recvmmsg"));
    const int count = real(fd, messages, most, flags, timeout);
    for (int i = 0; i < count; ++i) {
        for (cmsghdr* at = CMSG_FIRSTHDR(&messages[i].msg_hdr); at != nullptr;
             at = CMSG_NXTHDR(&messages[i].msg_hdr, at)) {
            if (at->cmsg_level == SOL_SOCKET && at->cmsg_type == SCM_TIMESTAMPNS) {
                reinterpret_cast<timespec*>(CMSG_DATA(at))->tv_sec += offset_seconds();
            }
        }
    }
    return count;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
