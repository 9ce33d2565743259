#pragma once

#include "os/descriptor.hpp"

/// The eBPF programs that the daemon needs, of a few instructions each. Where Linux refuses
/// one, the descriptor is empty and `errno` says why.
namespace hoplax::kernel {

/// Attaches an XDP program that passes every frame, for as long as the result is open.
Descriptor attach_idle_xdp_program(int link);

/// The same, for one that drops the untagged frames for the interface's own MAC, once packet
/// sockets have seen them. It takes Linux 6.6.
Descriptor attach_own_frames_drop(int link);

/// A program that picks a TAP's queue: 0 for what Linux made itself, and 1 for what came in.
Descriptor load_origin_steering();

}  // namespace hoplax::kernel
