#pragma once

#include "text/command_line.hpp"

/// Each of these adds a subcommand of `hoplax`.
namespace hoplax::cli {

void add_show(Command& hoplax);
void add_set(Command& hoplax);
void add_reload(Command& hoplax);
void add_top(Command& hoplax);
void add_capture(Command& hoplax);
void add_hops(Command& hoplax);
void add_doctor(Command& hoplax);
void add_trace(Command& hoplax);
void add_send(Command& hoplax);
void add_recv(Command& hoplax);
void add_report(Command& hoplax);
void add_sim(Command& hoplax);
void add_lab(Command& hoplax);

}  // namespace hoplax::cli
