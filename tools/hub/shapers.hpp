#pragma once

#include <string>

/// The ways to set the hub up. Each shapes to the same rates, and knows a call by its DSCP, EF.
namespace hoplax::hub {

/// The tables of a hoplaxd whose port `in` faces the head office, and `out` the carrier.
std::string circuit_tables(std::string_view in, std::string_view out);

/// For `ip -batch`, if Linux is the hub and its interfaces have these names.
std::string linux_routes(std::string_view in, std::string_view out);

/// For `tc -batch`. Each line has a class for calls, which goes first, and a short FIFO for the
/// rest.
std::string htb_commands(std::string_view out);

}  // namespace hoplax::hub
