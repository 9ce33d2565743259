#include "control/ports/twin_thread.hpp"

#include <rte_lcore.h>

#include "dataplane/wire/contents.hpp"
#include "os/cores.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// It needs no grace period, since a wrong answer now and then does no harm.
auto is_sought_in(const ForwardingTables& tables) {
    return [&tables](const IpAddress& address) {
        return is_on_link(tables.route_to(address)) && !tables.lacks_neighbours;
    };
}

}  // namespace

TwinThread::TwinThread(Dataplane& dataplane, std::vector<const kernel::Twin*> twins,
                       const streams::SetupChannel& setups)
    : dataplane_(dataplane),
      twins_(std::move(twins)),
      setups_(setups),
      queues_(twins_, dataplane.slow_path().doorbell().event()),
      scans_{ScanLimit(is_sought_in(dataplane.tables())),
             ScanLimit(is_sought_in(dataplane.tables()))} {
    thread_ = std::jthread([this](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "twins");
        wake_punctually();
        rte_thread_register();  // for a buffer cache of its own
        run(stop);
        rte_thread_unregister();
    });
}

/// After a packet it takes a few naps before it asks to be woken, so that a busy worker makes at
/// most one system call for it in 0.7 ms.
void TwinThread::run(const std::stop_token& stop) {
    constexpr std::chrono::nanoseconds last_nap = 400us;
    const SlowPath::Deliver deliver = std::bind_front(&TwinThread::give_to_linux, this);
    Doorbell& doorbell = dataplane_.slow_path().doorbell();
    const std::stop_callback wake(stop, [&] { doorbell.event().raise(); });
    std::chrono::nanoseconds pause{};
    while (!stop.stop_requested()) {
        if (pause >= last_nap) {
            doorbell.listen();
        }
        if (dataplane_.slow_path().drain(deliver)) {
            doorbell.stop_listening();
            pause = 0us;
        } else {
            pause = pause >= last_nap ? 1s : std::max<std::chrono::nanoseconds>(2 * pause, 100us);
        }
        queues_.wait(pause, std::bind_front(&TwinThread::read_queue, this));
    }
}

void TwinThread::give_to_linux(InterfaceIndex in, PuntReason reason, SlowPath::Frames frames) {
    Counters& counters = dataplane_.tables().interfaces[in].counters.back();
    if (reason == PuntReason::stream_setup) {
        for (const auto frame : frames) {
            (setups_.post(in, frame) ? counters[reason] : counters[DropReason::slow_path_limit]) +=
                1;
        }
        return;
    }
    const kernel::Twin& twin = *twins_[index_of(in)];
    while (!frames.empty()) {
        if (is_part_of_a_scan(in, reason, frames.front())) {
            counters[DropReason::slow_path_limit] += 1;
            frames = frames.subspan(1);
            continue;
        }
        const TcpRun run(reason == PuntReason::detour ? frames : frames.first(1));
        const bool is_taken = run.frames() == 1 ? twin.deliver(frames.front()) : twin.deliver(run);
        (is_taken ? counters[reason] : counters[DropReason::twin_refused]) += run.frames();
        frames = frames.subspan(run.frames());
    }
}

bool TwinThread::is_part_of_a_scan(InterfaceIndex in, PuntReason reason,
                                   std::span<std::uint8_t> frame) {
    using enum PuntReason;
    const bool is_detour = reason == detour || reason == detour_deadline;
    const bool may_be_sought = is_detour || reason == unresolved || reason == too_big ||
                               reason == options || reason == linux_route;
    const auto ip = may_be_sought ? Contents(frame).ip() : std::nullopt;
    if (!ip || !is_sought_in(dataplane_.tables())(ip->destination())) {
        return false;
    }
    const std::uint64_t station = EthernetHeader(frame.data()).source().bits() << 8 | index_of(in);
    return !scans_[ip->family()].admits({station, ip->source(), ip->destination(), is_detour},
                                        std::chrono::steady_clock::now());
}

/// As much as one round can have given Linux, so that no queue forms in the twin.
void TwinThread::read_queue(TwinQueues::Queue queue) {
    std::array<std::uint8_t, BufferKind::af_packet_frame> buffer;
    const Dataplane::NextFrame next = [&] { return kernel::Twin::collect(queue.fd, buffer); };
    for (std::size_t bursts = 0; bursts < punt_names.size(); ++bursts) {
        if (dataplane_.send_from_linux(queue.interface, queue.origin, next) < burst_size) {
            break;
        }
    }
}

}  // namespace hoplax
