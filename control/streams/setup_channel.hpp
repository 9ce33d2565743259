#pragma once

#include <sys/socket.h>
#include <sys/uio.h>

#include <array>
#include <span>

#include "dataplane/indices.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax::streams {

/// Carries the frames of set-up messages from the twins' thread to the control thread.
class SetupChannel {
public:
    SetupChannel() {
        std::array<int, 2> ends{};
        check(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()),
              "make a pair of sockets");
        in_ = Descriptor(ends[0]);
        out_ = Descriptor(ends[1]);
        const int room = 2 << 20;
        setsockopt(in_.get(), SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room);
    }

    /// Returns false if too many wait.
    bool post(InterfaceIndex in, std::span<std::uint8_t> frame) const {
        const std::array<iovec, 2> parts{{{&in, sizeof in}, {frame.data(), frame.size()}}};
        return writev(in_.get(), parts.data(), parts.size()) >= 0;
    }

    int fd() const { return out_.get(); }

    /// Gives `take` the interface and the frame of a bounded number of them.
    template <class Take>
    void read(Take take) const {
        InterfaceIndex in{};
        std::array<std::uint8_t, 2048> frame;
        const std::array<iovec, 2> parts{{{&in, sizeof in}, {frame.data(), frame.size()}}};
        for (int count = 0; count < 64; ++count) {
            const ssize_t size = readv(fd(), parts.data(), parts.size());
            if (size <= 0) {
                return;
            }
            take(in, std::span(frame).first(static_cast<std::size_t>(size) - sizeof in));
        }
    }

private:
    Descriptor in_;
    Descriptor out_;
};

}  // namespace hoplax::streams
