#pragma once

#include <list>
#include <stop_token>

#include "tools/lab/network.hpp"
#include "tools/traffic/receiver.hpp"

namespace hoplax {

/// The receivers of a lab: one on each host, and one more for each tree that ends there.
class LabReceivers {
public:
    LabReceivers(const Scenario& scenario, const LabNetwork& network, LogSink& sink);

    /// Until it is stopped. Returns the sockets' overflows.
    std::uint64_t run(const std::stop_token& stop);

private:
    /// Tells a tree's receivers apart, by adding to the names of the flows.
    struct Renamer final : LogSink {
        Renamer(LogSink& all, std::string its_suffix) : sink(all), suffix(std::move(its_suffix)) {}

        void arrival(std::string_view flow, const Arrival& one) override {
            sink.arrival(renamed(flow), one);
        }
        void sent(std::string_view flow, std::uint64_t packets) override {
            sink.sent(renamed(flow), packets);
        }
        void clock(std::string_view flow, const ClockOffset& one) override {
            sink.clock(renamed(flow), one);
        }
        void fact(std::string_view flow, const FlowFact& one) override {
            sink.fact(renamed(flow), one);
        }
        void overflows(std::uint64_t datagrams) override { sink.overflows(datagrams); }

        std::string renamed(std::string_view flow) const;

        LogSink& sink;
        std::string suffix;
    };

    std::list<Renamer> renamers_;
    std::deque<Receiver> receivers_;
};

}  // namespace hoplax
