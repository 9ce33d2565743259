#pragma once

#include <string>

#include "os/descriptor.hpp"

namespace hoplax {

/// A network namespace with no name. Linux removes it, and all that is in it, once no process uses
/// it, so nothing is left behind however a program ends.
class NetNamespace {
public:
    NetNamespace();
    /// One that exists already.
    explicit NetNamespace(Descriptor fd) : fd_(std::move(fd)) {}
    /// That of the calling thread.
    static NetNamespace current();

    /// Calls `work` with the calling thread inside. Sockets that it makes stay inside.
    template <class Work>
    decltype(auto) inside(Work work) const {
        const Visit visit(fd());
        return work();
    }

    int fd() const { return fd_.get(); }

    /// What `ip link ... netns` takes for it.
    std::string path() const;

private:
    struct Visit {
        /// With no `target`, it goes to a new namespace.
        explicit Visit(int target = -1);
        Visit(const Visit&) = delete;
        Visit& operator=(const Visit&) = delete;
        ~Visit();

        Descriptor home;
    };

    Descriptor fd_;
};

}  // namespace hoplax
