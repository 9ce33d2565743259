#pragma once

#include "os/input_file.hpp"
#include "tools/trace/bundles.hpp"

namespace hoplax {

bool is_capture(InputFile& file);

/// Gives `bundles` the UDP datagrams of a pcap or pcapng file that pass the tcpdump `filter`.
/// Throws InputError, with the reason, if there is none.
void read_capture(InputFile& file, const std::string& filter, Bundles& bundles, Notes& notes);

}  // namespace hoplax
