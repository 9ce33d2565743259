#pragma once

#include "os/input_file.hpp"
#include "tools/trace/datagram.hpp"

namespace hoplax {

bool is_capture(InputFile& file);

/// Gives `sink` the UDP datagrams of a pcap or pcapng file that pass the tcpdump `filter`. Throws
/// InputError, with the reason, if there is none.
void read_capture(InputFile& file, const std::string& filter, const DatagramSink& sink,
                  Notes& notes);

}  // namespace hoplax
