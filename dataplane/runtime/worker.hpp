#pragma once

#include <functional>
#include <optional>
#include <thread>

#include "dataplane/runtime/clock.hpp"
#include "dataplane/runtime/egress.hpp"
#include "dataplane/runtime/odd_deadlines.hpp"
#include "dataplane/runtime/receive_pause.hpp"
#include "dataplane/runtime/replicator.hpp"
#include "dataplane/runtime/sleeper.hpp"
#include "dataplane/runtime/slow_path.hpp"

namespace hoplax {

/// A thread that forwards what its receive queues bring, and serves its shards of the ports.
class Worker {
public:
    /// What all workers work on.
    struct Shared {
        const Clock& clock;
        ForwardingTables& tables;
        /// Of each port.
        const std::vector<std::unique_ptr<Egress>>& egresses;
        SlowPath& slow_path;
        OddDeadlines& odd_deadlines;
        /// For the Replicator.
        const BufferPool& heads;
    };

    Worker(unsigned index, Idle idle, Shared shared);

    void add_input(Port& port, std::uint16_t queue);
    /// Once it runs, only in a task.
    void add_shard(Shard& shard) { shards_.push_back(&shard); }
    void start(std::optional<unsigned> core);
    void stop();

    /// In place of the thread: does one round in the caller's. Returns whether it had work.
    bool step();

    /// Has the worker call `task` between two rounds, and waits for that.
    void run_task(const std::function<void()>& task);

    Doorbell& doorbell() { return doorbell_; }

private:
    struct Input {
        Port& port;
        std::uint16_t queue;
        SlowPath::Limits slow_path_limits;
        RateLimit clock_sampler = OddDeadlines::make_sampler();
    };

    void run(const std::stop_token& stop);
    bool do_round();
    bool poll(Input& input, Instant now);
    void forward(Input& input);
    bool receive(Input& input, Instant now);
    void queue(Burst& burst);
    void punt(Burst& burst, const Burst::Ingress& in, Input& input);
    void drop(const Burst& burst, const Burst::Ingress& in, const Port& port) const;
    void sleep();

    unsigned index_;
    Idle idle_;
    Shared shared_;
    std::vector<Input> inputs_;
    std::vector<Shard*> shards_;
    ReceivePause<Egress> pause_;
    Replicator replicator_;
    Sleeper sleeper_;
    Burst burst_;
    /// In this round, a receive queue has given two full bursts.
    bool is_hurried_ = false;
    bool sent_to_linux_ = false;
    std::atomic<const std::function<void()>*> task_{nullptr};
    Doorbell doorbell_;
    std::jthread thread_;
};

}  // namespace hoplax
