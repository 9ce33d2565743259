#pragma once

#include <map>

#include "os/process.hpp"
#include "os/udp.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// The real machines that stand for a scenario's nodes. docs/testbed.md describes the file.
struct TestbedPlan {
    struct Machine {
        /// What ssh is given, such as "root@r1.example.net".
        std::string login;
        /// The words that run hoplax there.
        Process::Words hoplax{"hoplax"};
    };

    struct Host : Machine {
        /// Whether it sends with `hoplax load`, and not with `hoplax send`.
        bool uses_load() const { return !load_options.empty(); }

        Endpoint receiver;
        Process::Words load_options;
    };

    struct Router : Machine {
        std::string socket;
        /// By the neighbour that each leads to.
        std::map<std::string, std::string> ports;
    };

    static TestbedPlan read(const Node& file);

    /// Throws InputError if a flow has no host to start or end at.
    void check(const Scenario& scenario) const;

    const Host& host_at(const Scenario& scenario, std::size_t node) const {
        return hosts.at(scenario.nodes[node]);
    }

    std::string where;
    Process::Words ssh_options;
    /// By the scenario's names for the nodes.
    std::map<std::string, Host> hosts;
    std::map<std::string, Router> routers;
};

}  // namespace hoplax
