#pragma once

#include <future>

#include "dataplane/device/eal.hpp"
#include "tools/load/frame_writer.hpp"
#include "tools/load/port.hpp"

namespace hoplax::loadgen {

/// The devices of a run, with a station for the sender and one for the receiver.
class Rig {
public:
    struct Side {
        DeviceName device;
        Station::Plan station;
    };

    struct Plan {
        /// One may be left out, and both may have one device.
        std::optional<Side> sender;
        std::optional<Side> receiver;
        /// Where the flows go.
        std::vector<Endpoint> destinations;
        /// At most one of each family.
        std::vector<IpAddress> gateways;
        std::optional<MacAddress> gateway_mac;
        std::optional<std::uint16_t> mtu;
        std::uint8_t ipv6_option = hop_by_hop::default_type;
        std::optional<unsigned> core;
        std::optional<unsigned> receive_core;
    };

    /// Opens the devices, finds the next hops, and moves the calling thread to its core.
    explicit Rig(Plan plan);

    const Plan& plan() const { return plan_; }
    const RunClock& clock() const { return clock_; }

    // Null for a side that is left out.
    Port* sending_port() { return plan_.sender ? &ports_.front() : nullptr; }
    Port* receiving_port() { return plan_.receiver ? &ports_.back() : nullptr; }
    Station* receiver() const { return receiver_; }

    const FirstHop& first_hop_to(const Endpoint& destination) const {
        return first_hops_.at(destination);
    }

    /// From now on what the receiver gets goes to this, or nowhere.
    void collect_into(Collector* collector);

    /// Sends a few datagrams until one comes back to the receiver. Throws if none does.
    int routers_to(const Endpoint& destination);

    /// Does `work`, which may wait, as the sender's station, while the ports are kept going.
    auto as_sender(auto work) {
        auto result = std::async(std::launch::async, [&] {
            leave_the_core();
            return sender_->inside(work);
        });
        keep_going(Duration::max(),
                   [&] { return result.wait_for(Duration()) == std::future_status::ready; });
        return result.get();
    }

    /// Until `is_done`, or for as long as `patience`. Returns whether it is done.
    bool keep_going(Duration patience, const std::function<bool()>& is_done);

private:
    void prepare(const std::string& name, const std::optional<Side>& side);
    void start_dpdk();
    FirstHop find_first_hop(const Endpoint& destination);
    MacAddress resolve(const IpAddress& neighbour);
    void leave_the_core() const;

    Plan plan_;
    std::vector<unsigned> first_cores_;
    RunClock clock_;
    std::deque<Port::Preparation> prepared_;
    std::optional<Eal> eal_;
    std::deque<Port> ports_;
    Station* sender_ = nullptr;
    Station* receiver_ = nullptr;
    std::map<Endpoint, FirstHop> first_hops_;
};

}  // namespace hoplax::loadgen
