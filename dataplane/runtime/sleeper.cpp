#include "dataplane/runtime/sleeper.hpp"

#include <sys/socket.h>

#include "os/timespec.hpp"

namespace hoplax {

void Sleeper::sleep(std::chrono::nanoseconds time, const Event& alarm) {
    wake_on(alarm.fd());
    if (time.count() > 0) {
        const timespec timeout = to_timespec(time);
        ppoll(wakers_.data(), wakers_.size(), &timeout, nullptr);
    }
    if (wakers_.back().revents != 0) {
        alarm.clear();
    }
    for (const pollfd& waker : wakers_) {
        if ((waker.revents & POLLERR) != 0) {  // it would stay raised until it is read
            int error = 0;
            socklen_t size = sizeof error;
            getsockopt(waker.fd, SOL_SOCKET, SO_ERROR, &error, &size);
        }
    }
    wakers_.clear();
}

}  // namespace hoplax
