#include "tools/lab/delay_line.hpp"

#include <net/ethernet.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <poll.h>

#include <cstring>

#include "control/kernel/sysctl.hpp"
#include "dataplane/sched/shaper.hpp"
#include "ipopt/short_ntp.hpp"
#include "os/cores.hpp"
#include "os/timespec.hpp"
#include "tools/lab/ip_commands.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Descriptor frame_socket(const std::string& interface) {
    Descriptor made(check(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "make a packet socket"));
    set_option(made.get(), SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set_option(made.get(), SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
    const sockaddr_ll link{AF_PACKET, htons(ETH_P_ALL),
                           static_cast<int>(if_nametoindex(interface.c_str()))};
    check(bind(made.get(), reinterpret_cast<const sockaddr*>(&link), sizeof link), "open {}",
          interface);
    return made;
}

/// Waking this thread and then the next router takes about so long, which stands for a part of
/// the frame's time on the wire.
constexpr Duration cost_of_a_hop = 150us;

Duration holding_time(const Scenario::Link& link, std::size_t frame_size) {
    const sched::Shaper wire(link.queue, {});
    const Duration sending(wire.time_for(wire.wire_size(frame_size - ETH_HLEN)));
    return link.delay + std::max(sending - cost_of_a_hop, Duration());
}

}  // namespace

Duration DelayLine::longest_hold(const Scenario::Link& link) {
    return holding_time(link, ETH_FRAME_LEN);
}

DelayLine::DelayLine(const End& one, const End& other) {
    middle_.inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
    for (std::size_t side = 0; side < 2; ++side) {
        const End& end = side == 0 ? one : other;
        const std::string own = fmt::format("side{}", side);
        join(end.place, end.interface, middle_, own);
        directions_.at(side) = {middle_.inside([&] { return frame_socket(own); }), &end.link, {}};
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void DelayLine::run(const std::stop_token& stop) {
    wake_punctually();
    auto& [forth, back] = directions_;
    while (!stop.stop_requested()) {
        forth.take_in();
        back.take_in();
        const timespec timeout =
            to_timespec(std::min(forth.give_out(back.from.get()), back.give_out(forth.from.get())));
        // Arrivals are stamped by Linux, so a line that holds frames need not wake for more.
        std::array<pollfd, 2> watched{{{forth.frames.empty() ? forth.from.get() : -1, POLLIN, 0},
                                       {back.frames.empty() ? back.from.get() : -1, POLLIN, 0}}};
        ppoll(watched.data(), watched.size(), &timeout, nullptr);
    }
}

void DelayLine::Direction::take_in() {
    std::array<std::uint8_t, 2048> frame;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
    iovec part{frame.data(), frame.size()};
    for (int count = 0; count < 256; ++count) {
        msghdr message{nullptr, 0, &part, 1, control.data(), control.size(), 0};
        const ssize_t size = recvmsg(from.get(), &message, MSG_DONTWAIT);
        if (size <= 0) {
            return;
        }
        timespec stamp{};
        std::memcpy(&stamp, CMSG_DATA(reinterpret_cast<cmsghdr*>(control.data())), sizeof stamp);
        frames.emplace_back(WallTime(from_timespec(stamp)) + holding_time(*link, size),
                            std::vector(frame.begin(), frame.begin() + size));
    }
}

Duration DelayLine::Direction::give_out(int to) {
    for (; !frames.empty() && frames.front().first <= wall_now(); frames.pop_front()) {
        send(to, frames.front().second.data(), frames.front().second.size(), 0);
    }
    return frames.empty() ? 20ms : std::min<Duration>(frames.front().first - wall_now(), 20ms);
}

}  // namespace hoplax
