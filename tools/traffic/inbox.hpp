#pragma once

#include <sys/socket.h>

#include <functional>
#include <memory>

#include "ipopt/hop_by_hop.hpp"
#include "os/udp.hpp"

namespace hoplax {

class NicClock;

/// A UDP socket that tells when and how each datagram came.
class Inbox {
public:
    /// How much of a datagram is read, as a rule.
    static constexpr std::size_t head_size = 128;

    struct Packet {
        std::span<const std::uint8_t> head;
        /// Of the whole payload.
        std::size_t size = 0;
        Endpoint from;
        /// Stamped by the kernel, so it does not matter how soon it is read.
        WallTime received;
        int ttl = 0;
        std::optional<Option> option;
        bool is_nic_stamped = false;
        /// This host's address that it came to.
        IpAddress to;
    };

    /// Joins `local` if it is a multicast group, on the interface of its zone if it has one, and
    /// for these `sources` alone if there are any. IPv6's unspecified address takes both families.
    explicit Inbox(Endpoint local, std::vector<IpAddress> sources = {},
                   std::size_t longest = head_size);
    /// Reads up to `longest` bytes of each datagram that comes to a bound socket.
    Inbox(Descriptor socket, std::size_t longest);
    Inbox(Inbox&&) noexcept;
    ~Inbox();

    /// Takes that NIC's stamps where there are any. The clock must outlive this.
    void use(NicClock& clock);

    void expect_ipv6_option(std::uint8_t type) { ipv6_option_ = type; }

    /// The interface that it was tied to, or has its group on, has been made anew with this index.
    void move_to(std::uint32_t interface);

    /// Gives `reader` some of the datagrams that wait. Returns whether there may be more.
    bool read(const std::function<void(const Packet&)>& reader);

    /// From the address that `packet` came to, which a connected socket or a firewall insists on.
    void answer(const Packet& packet, std::span<const std::uint8_t> bytes, Endpoint to) const;

    /// Datagrams that Linux dropped because the socket was full.
    std::uint64_t overflows() const;

    int fd() const { return socket_.get(); }

private:
    struct Buffers;

    struct Membership {
        Endpoint group;
        std::vector<IpAddress> sources;
        /// Members on one host share the group's port, so their answers need a port each.
        Descriptor answering;
    };

    Descriptor socket_;
    std::optional<Membership> membership_;
    std::unique_ptr<Buffers> buffers_;
    NicClock* nic_clock_ = nullptr;
    std::uint8_t ipv6_option_ = hop_by_hop::default_type;
};

}  // namespace hoplax
