#pragma once

#include <chrono>
#include <span>

#include "os/udp.hpp"

namespace hoplax {

/// Each of its calls waits for no longer than `patience`. It fails if its peer vanishes.
Descriptor tcp_socket(Family family, std::chrono::seconds patience);

/// Its connections are like those of `tcp_socket`.
Descriptor tcp_listener(Endpoint local, std::chrono::seconds patience);

/// None if no connection came in time.
Descriptor accept_from(int listener);

Endpoint remote_endpoint(int socket);

/// Whether a read would not wait: there is data, or the connection has ended.
bool is_readable(int socket);

/// These throw Failure.
void write_all(int socket, std::span<const std::uint8_t> bytes);
void read_all(int socket, std::span<std::uint8_t> bytes);

}  // namespace hoplax
