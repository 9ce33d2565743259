#pragma once

#include "os/input_file.hpp"
#include "os/output_file.hpp"
#include "tools/trace/datagram.hpp"
#include "tools/trace/text_options.hpp"

namespace hoplax {

/// Gives `sink` the packets of a text trace. Throws InputError if it has none, or can be read in
/// more than one way.
void read_text_trace(InputFile file, const TextOptions& options, const DatagramSink& sink,
                     Notes& notes);

/// Writes the text form, which leaves nothing to guess.
class TextTraceWriter {
public:
    explicit TextTraceWriter(const std::string& path);

    void write(Duration time, std::uint32_t size);
    void finish() { file_.finish(); }

private:
    OutputFile file_;
};

}  // namespace hoplax
