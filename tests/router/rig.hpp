#pragma once

#include <deque>
#include <mutex>
#include <set>

#include "dataplane/runtime/dataplane.hpp"
#include "tests/router/mock_nic.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {

/// The real forwarding plane, with two workers and four ports whose wires are the test's. The last
/// has one transmit queue, and the others two. 10.0.N.0/24 and fd00:N::/64 lie behind port N. A
/// fifth port is an untrusted VF that carries nothing. Port 0 has the VLANs 10 and 20, whose
/// interfaces are numbered as ports 5 and 6 would be. DPDK starts once, so all tests share it.
class Rig : public testing::Test {
protected:
    static constexpr MacAddress own_mac{0x0100'0000'0002};
    static constexpr MacAddress neighbour_mac{0x7700'0000'0002};

    struct Wire {
        std::mutex mutex;
        std::deque<Bytes> incoming;
        /// Comes again and again once `incoming` is empty.
        Bytes flood;
        std::uint64_t flood_left = 0;
        std::vector<Bytes> outgoing;
        /// The transmit queues that those have used.
        std::set<std::pair<int, int>> queues_by_source_port;
        std::array<std::atomic<int>, 2> senders{};
        std::atomic<int> clashes = 0;
        /// Of the frames that have gone out, those in several buffers.
        std::atomic<int> chains = 0;
        std::atomic<std::size_t> takes_at_most = burst_size;
        /// The worker that reads it stands still meanwhile.
        std::mutex hold;
        std::atomic<bool> reader_is_at_hold = false;
        std::atomic<bool> keeps_outgoing = true;
        std::atomic<bool> stalled = false;
    };

    Rig();
    ~Rig() override;

    static constexpr PortIndex mock_port = 4;
    static constexpr PortIndex vlan_10 = 5;
    static constexpr PortIndex vlan_20 = 6;
    static MockNic& mock_nic();

    static Dataplane& plane();
    static Interface& interface(PortIndex port) {
        return plane().tables().interfaces[interface_of(port)];
    }

    /// For bursts that a test takes through the steps itself, and that nobody accounts for.
    static Interface& spare_interface();
    /// Makes such a burst.
    static void begin_by_hand(Burst& burst, const std::vector<Bytes>& frames, Instant now = {});

    /// Until the test ends, as is the next.
    static void set_ingress(const Policing& policing,
                            const std::vector<std::pair<std::string, MarkAction>>& marks = {},
                            const std::vector<std::string>& drops = {}, PortIndex port = 1);
    static void give_linux_vlans(std::initializer_list<std::uint16_t> ids, PortIndex port = 1);

    static Wire& wire(PortIndex port);

    /// Until the test ends, time passes only by `pass`, and the workers do their rounds in the
    /// test's own thread, whenever it gives them packets or time.
    static void stop_the_clock();
    static void pass(Duration time);

    /// Returns once a worker has taken them.
    static void offer(const std::vector<Bytes>& frames, PortIndex port);
    static void while_the_first_worker_stands_still(const std::function<void()>& action);

    /// Returns once the workers have dealt with them.
    static void inject(const std::vector<Bytes>& frames, PortIndex port = 1);
    static void flood(const Bytes& frame, std::uint64_t count, PortIndex port = 1);

    /// Waits for `count` frames, and takes all that have gone out.
    static std::vector<Bytes> sent(std::size_t count, PortIndex port = 2);

    struct Punted {
        PuntReason reason;
        Bytes frame;
    };
    /// Takes up to so many bursts of each kind, as the twins' thread does.
    static std::vector<Punted> punted(int bursts = 1000);
    static std::vector<PuntReason> given_to_linux();
    static void send_from_linux(const Bytes& frame, Origin origin = Origin::own,
                                PortIndex port = 2);

    /// Since the test began.
    template <class What>
    std::uint64_t count(PortIndex port, What what) {
        return plane().status_of(interface_of(port)).counts[what] - before_.at(port).counts[what];
    }

private:
    static void step_until_idle();
    static void wait_until_taken(PortIndex port);

    std::vector<PortStatus> before_;
};

}  // namespace hoplax::test
