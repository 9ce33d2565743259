#include "tools/doctor/port_trial.hpp"

#include <fmt/ranges.h>
#include <linux/if_ether.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <sys/utsname.h>

#include <thread>

#include "control/api/client.hpp"
#include "control/api/socket_file.hpp"
#include "control/kernel/links.hpp"
#include "dataplane/wire/bytes.hpp"
#include "os/interrupt.hpp"
#include "os/pci_device.hpp"
#include "text/table.hpp"
#include "text/toml.hpp"
#include "tools/lab/router_process.hpp"
#include "tools/report/waits.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using enum Finding::Verdict;

class PortTrial {
public:
    PortTrial(std::string socket, std::string name)
        : socket_(std::move(socket)), name_(std::move(name)) {}

    std::vector<Finding> run() {
        const auto give_up = Clock::now() + 20s;
        while (read()["state"] == "no-carrier" && Clock::now() < give_up) {
            pause(200ms);
        }
        const Json idle = read();
        std::vector<Finding> findings{device(idle), link(idle), queues(idle)};
        if (idle["state"] == "up") {
            load(1s);  // for the limit to settle
            const Json before = read();
            const Clock::time_point start = Clock::now();
            load(4s);
            const Json after = read();
            findings.push_back(rate(before, after, in_seconds(Clock::now() - start)));
            findings.push_back(ring(before, after));
            pause(1500ms);  // for the queue to drain, and the device to count
            findings.push_back(counters(idle, read()));
        }
        return findings;
    }

private:
    using Clock = std::chrono::steady_clock;

    static void pause(Duration time) {
        interrupt::wait({}, time);
        interrupt::throw_if_requested();
    }

    static double rise(const Json& before, const Json& after, const char* key) {
        return after[key].get<double>() - before[key].get<double>();
    }

    Json read() const {
        Node::Keys names;
        const Json answer = Client(socket_).show("ports");
        for (const Json& port : answer["ports"]) {
            if (names.emplace_back(port["name"].get_ref<const std::string&>()) != name_) {
                continue;
            }
            if (!port.contains("driver")) {
                throw Failure("the running hoplaxd is of an earlier release; restart it");
            }
            return port;
        }
        throw InputError("there is no port \"{}\"; {}", name_, suggestion(name_, names));
    }

    /// Full frames, as fast as the twin takes them.
    void load(Duration time) const {
        Netlink netlink;
        const auto twin = kernel::find_link(netlink, name_);
        if (!twin) {
            throw Failure("the twin {} is not in this network namespace", name_);
        }
        const Descriptor sender(
            check(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "send frames, which needs root"));
        std::vector<std::uint8_t> frame(ETH_HLEN + std::min<std::size_t>(twin->mtu, ETH_DATA_LEN));
        twin->mac.store(frame.data());
        twin->mac.store(&frame[ETH_ALEN]);
        store_be16(&frame[ETH_HLEN - 2], ETH_P_802_EX1);
        const sockaddr_ll to{.sll_family = AF_PACKET, .sll_ifindex = twin->index};
        for (const auto end = Clock::now() + time; Clock::now() < end;) {
            for (int i = 0; i < 64; ++i) {
                sendto(sender.get(), frame.data(), frame.size(), MSG_DONTWAIT,
                       reinterpret_cast<const sockaddr*>(&to), sizeof to);
            }
            interrupt::throw_if_requested();
            std::this_thread::sleep_for(20us);  // the router may share this core
        }
    }

    static Finding device(const Json& port) {
        const DeviceName name = DeviceName::parse(port["device"].get<std::string>());
        const PciDevice nic(name.identity());
        utsname system{};
        uname(&system);
        return {"device", ok,
                fmt::format("{}, driven by {}{}; hoplax {} on Linux {}", name.text,
                            port["driver"].get<std::string>(),
                            name.kind == DeviceName::Kind::pci
                                ? fmt::format(" ({:04x}:{:04x} on {})", nic.vendor_id(),
                                              nic.device_id(), nic.driver())
                                : "",
                            HOPLAX_VERSION, system.release)};
    }

    Finding link(const Json& port) const {
        if (port["state"] != "up") {
            const bool is_off = port["state"] == "down";
            return {"link", fault, is_off ? "the port is switched off" : "no carrier after 20 s",
                    is_off ? fmt::format("ip link set {} up", name_) : ""};
        }
        const auto text = [&](const char* key, const char* otherwise) {
            return port[key].is_null() ? otherwise : bit_rate(port[key].get<double>());
        };
        return {"link", ok,
                fmt::format("up at {}, with an MTU of {}; the shaper has {}",
                            text("link_bits_per_second", "an unknown speed"),
                            json_text(port["mtu"]), text("rate_bits_per_second", "no limit"))};
    }

    static Finding queues(const Json& port) {
        return {"queues", ok,
                fmt::format("{} to receive and {} to send", json_text(port["rx_queues"]),
                            json_text(port["tx_queues"]))};
    }

    static Finding rate(const Json& before, const Json& after, double seconds) {
        const double sent = rise(before, after, "tx_packets");
        const bool was_full = sent < 0.9 * rise(before, after, "from_linux");
        return {
            "load", sent == 0 ? fault : ok,
            fmt::format("it sent {} in frames, {}",
                        bit_rate(8 * rise(before, after, "tx_bytes") / seconds),
                        was_full ? "and could take no more"
                                 : "which was all that Linux could offer; the link was not full")};
    }

    static Finding ring(const Json& before, const Json& after) {
        if (after["ring"].is_null()) {
            return {"ring", ok, "the device has no transmit ring"};
        }
        if (const auto caution = caution_on_ring(after)) {
            return {"ring", advice, *caution};
        }
        const Json waits = waits_between(before["ring"], after["ring"]);
        if (waits["p50"].is_null() || rise(before, after, "ring_stalls") != 0) {
            return {"ring", fault,
                    "the transmit ring stood still; unless the peer pauses the link, set "
                    "`measure_ring = false` on the port, and report this"};
        }
        return {
            "ring", ok,
            fmt::format("its delay under that load was {} ms at p50, and {} ms at p99",
                        figure(waits["p50"].get<double>()), figure(waits["p99"].get<double>()))};
    }

    static Finding counters(const Json& before, const Json& after) {
        const double ours = rise(before, after, "tx_packets");
        const double its = rise(before, after, "device_tx_packets");
        std::string text =
            fmt::format("the router counted {:.0f} frames sent, and the device {:.0f}", ours, its);
        bool is_sound = std::abs(ours - its) <= 0.01 * ours + 100;
        for (const auto& [name, count] : after["device_counters"].items()) {
            const double more = count.get<double>() - before["device_counters"].value(name, 0.0);
            text += more > 0 ? fmt::format("; {} rose by {:.0f}", name, more) : "";
            is_sound &= more <= 0;
        }
        if (const double resets = rise(before, after, "device_resets"); resets != 0) {
            return {"counters", fault, fmt::format("{}; it was reset {:.0f} times", text, resets)};
        }
        return {"counters", is_sound ? ok : advice, text};
    }

    std::string socket_;
    std::string name_;
};

}  // namespace

std::vector<Finding> try_port(const Config& config, const std::string& name,
                              const std::string& socket) {
    interrupt::catch_signals();
    if (connect_to_socket(socket)) {
        return PortTrial(socket, name).run();
    }
    const auto port = std::ranges::find(config.ports, name, &PortConfig::name);
    if (port == config.ports.end()) {
        throw InputError("no hoplaxd runs at {}, and the configuration has no port \"{}\"", socket,
                         name);
    }
    // Under another name, so that a twin that was kept stays as it is.
    const std::string twin = "hoplax-trial";
    const NetNamespace here = NetNamespace::current();
    RouterProcess router(
        here, fmt::format("{}[[port]]\nname = '{}'\ndevice = {}\nmeasure_ring = {}\n{}",
                          config.cores.empty()
                              ? ""
                              : fmt::format("cores = [{}]\n", fmt::join(config.cores, ", ")),
                          twin, toml_string(port->device.text), port->measure_ring,
                          port->mtu ? fmt::format("mtu = {}\n", *port->mtu) : ""));
    try {
        router.wait_until_ready();
    } catch (const Failure& failure) {
        return {{"device", fault, failure.what()}};
    }
    return PortTrial(router.socket(), twin).run();
}

std::optional<std::string> caution_on_ring(const Json& port) {
    const Json ring = port.value("ring", Json());
    if (ring.is_null() || ring["measured"] == true) {
        return std::nullopt;
    }
    return fmt::format(
        "its transmit ring is not measured ({}), so if the link is slower than `rate`, {} wait "
        "there unscheduled",
        port["driver"].get<std::string>(),
        ring["descriptors"].is_null() ? "packets"
                                      : "up to " + json_text(ring["descriptors"]) + " packets");
}

}  // namespace hoplax
