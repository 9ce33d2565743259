#pragma once

#include <net/if.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <utility>

namespace hoplax {

/// Follows an interface by its name. One that is deleted and made again, as those of tunnels and
/// modems are, has a new index, and sockets stay tied to the old.
class InterfaceWatch {
public:
    static constexpr std::chrono::milliseconds interval{200};

    /// Zero is none, and never changes.
    explicit InterfaceWatch(std::uint32_t index) : index_(index) {
        if (index != 0) {
            if_indextoname(index, name_.data());
        }
    }

    /// Whether it has got a new index since the last call. It looks once in an `interval`.
    bool has_returned() {
        const auto now = std::chrono::steady_clock::now();
        if (index_ == 0 || now < next_look_) {
            return false;
        }
        next_look_ = now + interval;
        const std::uint32_t found = if_nametoindex(name_.data());
        return found != 0 && std::exchange(index_, found) != found;
    }

    /// The last that it had.
    std::uint32_t index() const { return index_; }

private:
    std::uint32_t index_;
    std::array<char, IF_NAMESIZE> name_{};
    std::chrono::steady_clock::time_point next_look_;
};

}  // namespace hoplax
