#pragma once

#include <sys/eventfd.h>

#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax {

/// A descriptor that one thread makes readable, to wake another from `poll`.
class Event {
public:
    Event() : fd_(check(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "create an event")) {}

    void raise() const { eventfd_write(fd_.get(), 1); }

    void clear() const {
        eventfd_t count = 0;
        eventfd_read(fd_.get(), &count);
    }

    int fd() const { return fd_.get(); }

private:
    Descriptor fd_;
};

}  // namespace hoplax
