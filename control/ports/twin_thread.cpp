#include "control/ports/twin_thread.hpp"

#include <rte_lcore.h>

#include "os/cores.hpp"

namespace hoplax {

using namespace std::chrono_literals;

TwinThread::TwinThread(Dataplane& dataplane, std::vector<const kernel::Twin*> twins,
                       const streams::SetupChannel& setups, Idle idle)
    : dataplane_(dataplane),
      twins_(std::move(twins)),
      setups_(setups),
      idle_(idle),
      queues_(twins_, dataplane.slow_path().event()) {
    thread_ = std::jthread([this](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "twins");
        wake_punctually();
        rte_thread_register();  // for a buffer cache of its own
        run(stop);
        rte_thread_unregister();
    });
}

/// A busy worker wakes nobody, so this looks by itself: soon after a packet, and ever more seldom.
void TwinThread::run(const std::stop_token& stop) {
    const SlowPath::Deliver deliver = std::bind_front(&TwinThread::give_to_linux, this);
    const auto& detour = dataplane_.tables().detour;
    std::chrono::nanoseconds pause{};
    while (!stop.stop_requested()) {
        const bool is_needed = idle_ == Idle::spin || detour.ipv4 || detour.ipv6;
        pause =
            dataplane_.slow_path().drain(deliver)
                ? 0us
                : std::clamp<std::chrono::nanoseconds>(2 * pause, 100us, is_needed ? 1ms : 10ms);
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
        const TcpRun run(reason == PuntReason::detour ? frames : frames.first(1));
        const bool is_taken = run.frames() == 1 ? twin.deliver(frames.front()) : twin.deliver(run);
        (is_taken ? counters[reason] : counters[DropReason::twin_refused]) += run.frames();
        frames = frames.subspan(run.frames());
    }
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
