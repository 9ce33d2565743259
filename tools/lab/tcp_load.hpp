#pragma once

#include <stop_token>

#include "tools/lab/network.hpp"

namespace hoplax {

/// A scenario's TCP transfers, between the lab's hosts.
class TcpLoad {
public:
    /// Opens the connections.
    TcpLoad(const Scenario& scenario, const LabNetwork& network);

    /// Keeps them full until `stop`, and then resets them. Says what each transfer carried after
    /// the warm-up.
    Notes run(const std::stop_token& stop);

private:
    struct Connection {
        std::size_t transfer;
        Descriptor sender;
        Descriptor receiver;
    };

    const Scenario& scenario_;
    std::vector<Connection> connections_;
};

}  // namespace hoplax
