#pragma once

#include <functional>
#include <vector>

#include "control/kernel/links.hpp"

namespace hoplax::kernel {

/// A Linux interface that sees a port's frames. While this lives, Linux neither answers nor
/// forwards on it.
class QuietLink {
public:
    QuietLink(Netlink& netlink, Link link);

    /// As it is now. None if it has been removed.
    std::optional<Link> link() const { return find_link(netlink_, found_.index); }
    const Link& as_found() const { return found_; }

    /// Has `step` put something back in the end, last change first, unless the interface is gone.
    void later(std::function<void()> step);

private:
    struct Undo {
        Undo() = default;
        Undo(const Undo&) = delete;
        Undo& operator=(const Undo&) = delete;
        ~Undo();

        std::vector<std::function<void()>> steps;
    };

    void override_sysctl(const std::string& family, const std::string& name, int value);

    Netlink& netlink_;
    Link found_;
    Undo undo_;
};

}  // namespace hoplax::kernel
