#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hoplax {

/// Why a packet went no further. Counters, tables and the manual all use these names.
enum class DropReason : std::uint8_t {
    other_host,
    too_many_tags,
    unknown_vlan,
    truncated,
    bad_header,
    bad_checksum,
    martian,
    unsegmented,
    filtered,
    blackhole,
    wrong_interface,
    multicast_too_big,
    port_down,
    slow_path_limit,
    twin_refused,
    handover_full,
    no_buffer,
    queue_full,
    expired,
    max_wait,
    shed,
    codel,
    over_share,
    device_overrun,
    device_rx_error,
    device_tx_error,
};

struct CounterText {
    std::string_view name;
    std::string_view meaning;
};

inline constexpr auto drop_reasons = std::to_array<CounterText>({
    {"other_host", "addressed to another station's MAC"},
    {"too_many_tags", "more than four VLAN tags"},
    {"unknown_vlan", "tagged for a VLAN that neither a [[port]] nor Linux has"},
    {"truncated", "shorter than its headers say"},
    {"bad_header", "wrong IP version or lengths, or IPv6 options that are broken or too many"},
    {"bad_checksum", "wrong IP header checksum"},
    {"martian", "a source or destination that no network may carry"},
    {"unsegmented", "a TCP segment above the port's MTU: a segmentation offload is on"},
    {"filtered", "matched a [[drop]] rule"},
    {"blackhole", "matched a blackhole route"},
    {"wrong_interface", "multicast that came in by another port than its route's"},
    {"multicast_too_big", "a copy for a [[multicast]] route was above the MTU of its port"},
    {"port_down", "the port is down or has no carrier"},
    {"slow_path_limit", "too many packets of its kind were on their way to Linux"},
    {"twin_refused", "Linux did not take it from the twin"},
    {"handover_full", "the worker that owns the port did not keep up"},
    {"no_buffer", "no free buffer for a packet from Linux, or a multicast copy"},
    {"queue_full", "its class held `limit` packets"},
    {"expired", "too late for its deadline, by the port's `discard` rule"},
    {"max_wait", "waited, or would have waited, longer than the port's `discard` rule allows"},
    {"shed", "discardable, while more than `shed_above` packets waited"},
    {"codel", "CoDel, to keep the best-effort queue short"},
    {"over_share", "its flow sent more than its fair share of an overloaded deadline class"},
    {"device_overrun", "the device's receive ring was full"},
    {"device_rx_error", "the device received a damaged frame"},
    {"device_tx_error", "the device failed to send it"},
});

static_assert(drop_reasons.size() == static_cast<std::size_t>(DropReason::device_tx_error) + 1);

constexpr const CounterText& text_of(DropReason reason) {
    return drop_reasons[static_cast<std::size_t>(reason)];
}

}  // namespace hoplax
