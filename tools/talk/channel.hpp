#pragma once

#include "os/interface_watch.hpp"
#include "tools/talk/conference.hpp"
#include "tools/talk/srtp.hpp"
#include "tools/traffic/inbox.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax::talk {

/// A conference with its two sockets: RTP's, and RTCP's on the next port. Both also send, so that
/// answers find their way through a firewall.
class Channel {
public:
    static constexpr std::size_t longest_datagram = 9216;

    struct Settings {
        SocketSettings outgoing;
        std::uint8_t ipv6_option = hop_by_hop::default_type;
        std::optional<SrtpKey> key;
    };

    /// `local` may be a group, and have `sources`. Port 0 takes a pair that is free.
    Channel(Endpoint local, const std::vector<IpAddress>& sources, const Settings& settings,
            const Listening& listening, Ledger& ledger);

    /// Moves its sockets to their interface, if that has been made anew.
    void follow_interface();

    /// Takes what has come. `start` is the terminal's, on today's wall clock.
    void read(WallTime start);

    /// Returns the UDP payload's size.
    std::size_t send_rtp(const RtpPacket& packet, Endpoint to, const Marking& marking,
                         std::uint64_t number);
    void send_rtcp(const RtcpReport& report, Endpoint to);

    /// Of RTP.
    const Endpoint& local() const { return local_; }
    int fd() const { return inboxes_[0].fd(); }
    bool is_group() const { return local_.address.is_multicast(); }
    std::uint64_t overflows() const { return inboxes_[0].overflows(); }

    Conference conference;

private:
    void take(const Inbox::Packet& packet, bool is_on_rtcp_port, WallTime start);
    void send(const Inbox& from, Bytes& bytes, Endpoint to, const std::optional<Option>& option);

    Ledger& ledger_;
    Endpoint local_;
    std::uint8_t ipv6_option_;
    /// RTP's and RTCP's.
    std::vector<Inbox> inboxes_;
    InterfaceWatch interface_;
    /// Those of link-local destinations, by the indices that they had at first.
    std::map<std::uint32_t, InterfaceWatch> zones_;
    std::optional<Srtp> srtp_;
};

inline Endpoint rtcp_beside(Endpoint rtp) {
    ++rtp.port;
    return rtp;
}

}  // namespace hoplax::talk
