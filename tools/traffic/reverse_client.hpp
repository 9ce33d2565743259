#pragma once

#include "tools/traffic/receiver.hpp"
#include "tools/traffic/reverse_order.hpp"

namespace hoplax {

/// Has a `recv` send flows back, and receives them.
class ReverseClient {
public:
    /// Returns as the far end starts to send. Throws Failure, with the reason, if it will not.
    ReverseClient(Endpoint far, const SocketSettings& outgoing, ReverseOrder order, LogSink& sink);

    /// Takes in what has come. It never waits.
    void attend();

    /// Receives until the far end has done. An interrupt tells it to stop. It calls `chore` now and
    /// then.
    void finish(const std::function<void()>& chore);

private:
    void receive_for(Duration time);
    void pass_on_warnings();
    void expect_answer(Endpoint far);

    Receiver receiver_;
    Descriptor connection_;
    std::chrono::steady_clock::time_point give_up_;
};

}  // namespace hoplax
