#pragma once

#include <poll.h>
#include <sys/epoll.h>

#include <utility>

#include "control/kernel/twin.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/origin.hpp"
#include "os/event.hpp"
#include "os/timespec.hpp"

namespace hoplax {

/// Waits for frames from any of the twins, at a cost that does not grow with their number.
class TwinQueues {
public:
    struct Queue {
        InterfaceIndex interface;
        Origin origin;
        int fd;
    };

    /// `twins` has each interface's. `alarm` ends a wait too, and is raised when one is made again.
    TwinQueues(const std::vector<const kernel::Twin*>& twins, const Event& alarm)
        : alarm_(alarm), epoll_(check(epoll_create1(EPOLL_CLOEXEC), "watch the twins")) {
        for (std::size_t i = 0; i < twins.size(); ++i) {
            Origin origin = Origin::own;
            for (const Descriptor& queue : twins[i]->queues()) {
                queues_.push_back({{static_cast<InterfaceIndex>(i),
                                    std::exchange(origin, Origin::forwarded), queue.get()},
                                   twins[i]});
            }
        }
        ready_.resize(queues_.size());
        watch_new_queues();
    }

    /// Gives `read` each Queue that has frames, once any has or the `patience` is over.
    template <class Read>
    void wait(std::chrono::nanoseconds patience, Read read) {
        const timespec timeout = to_timespec(patience);  // epoll's own is in milliseconds
        std::array<pollfd, 2> both{{{epoll_.get(), POLLIN, 0}, {alarm_.fd(), POLLIN, 0}}};
        ppoll(both.data(), both.size(), &timeout, nullptr);
        const int count =
            both[0].revents != 0 ? epoll_wait(epoll_.get(), ready_.data(), ready_.size(), 0) : 0;
        for (int i = 0; i < count; ++i) {
            const Queue& queue = queues_[ready_[i].data.u64].queue;
            if ((ready_[i].events & EPOLLERR) != 0) {  // the twin has been deleted
                epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, queue.fd, nullptr);
            } else {
                read(queue);
            }
        }
        if (both[1].revents != 0) {
            alarm_.clear();
            watch_new_queues();
        }
    }

private:
    struct Watched {
        Queue queue;
        const kernel::Twin* twin;
        std::optional<unsigned> generation;
    };

    /// epoll knows a queue as a file, and not by the number that a new twin's takes over.
    void watch_new_queues() {
        for (std::size_t i = 0; i < queues_.size(); ++i) {
            if (const unsigned now = queues_[i].twin->generation();
                std::exchange(queues_[i].generation, now) != now) {
                epoll_event wanted{EPOLLIN, {.u64 = i}};
                epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, queues_[i].queue.fd, &wanted);
            }
        }
    }

    const Event& alarm_;
    Descriptor epoll_;
    std::vector<Watched> queues_;
    std::vector<epoll_event> ready_;
};

}  // namespace hoplax
