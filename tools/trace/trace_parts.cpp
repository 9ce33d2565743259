#include <glob.h>

#include <filesystem>

#include "tools/trace/capture.hpp"
#include "tools/trace/text_trace.hpp"
#include "tools/trace/trace_file.hpp"

namespace hoplax {
namespace {

void read_part(const TraceFile& file, const std::string& path, const DatagramSink& sink,
               Notes& notes) {
    InputFile input(path);
    Bundles bundles(file.segment_size, sink);
    if (is_capture(input)) {
        read_capture(input, file.filter, bundles, notes);
    } else if (file.filter.empty()) {
        const auto give = [&](const Datagram& datagram) { bundles.give(datagram, datagram.size); };
        read_text_trace(std::move(input), file.text, file.segment_size ? DatagramSink(give) : sink,
                        notes);
    } else {
        throw InputError("{} is text, and a filter needs a capture; use --flow", path);
    }
    bundles.add_notes(notes);
}

Duration start_of(const TraceFile& file, const std::string& path) {
    struct Found : std::exception {
        Duration time;
        explicit Found(Duration first) : time(first) {}
    };
    Notes said_later;
    try {
        read_part(
            file, path, [](const Datagram& first) { throw Found(first.time); }, said_later);
    } catch (const Found& found) {
        return found.time;
    }
    return {};
}

}  // namespace

std::vector<std::string> TraceFile::paths() const {
    namespace fs = std::filesystem;
    std::vector<std::string> found;
    std::error_code absent;
    if (fs::is_directory(path, absent)) {
        for (const auto& entry : fs::directory_iterator(path, absent)) {
            found.insert(found.end(), entry.is_regular_file() ? 1 : 0, entry.path());
        }
        std::ranges::sort(found);
    } else if (glob_t matches{};
               !fs::exists(path, absent) &&
               glob(path.c_str(), 0, nullptr, &matches) == 0) {  // NOLINT(concurrency-mt-unsafe)
        found.assign(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
        globfree(&matches);
    }
    found.insert(found.end(), found.empty() ? 1 : 0, path);
    found.insert(found.end(), more_paths.begin(), more_paths.end());
    return found;
}

void read_datagrams(const TraceFile& file, const DatagramSink& sink, Notes& notes) {
    const std::vector<std::string> paths = file.paths();
    if (paths.size() == 1) {
        read_part(file, paths.front(), sink, notes);
        return;
    }
    // Their names do not tell: "x10" sorts before "x2", and a ring of files starts anywhere.
    std::vector<std::pair<Duration, std::string>> parts;
    for (const std::string& path : paths) {
        try {
            parts.emplace_back(start_of(file, path), path);
        } catch (const InputError& error) {
            notes.push_back(fmt::format("a part is left out: {}", error.what()));
        }
    }
    if (parts.empty()) {
        throw InputError("none of the {} files has a packet; {}", paths.size(), notes.back());
    }
    std::ranges::sort(parts);
    notes.push_back(fmt::format("{} files are read as one, from {} to {}", parts.size(),
                                parts.front().second, parts.back().second));
    for (const auto& [start, path] : parts) {
        read_part(file, path, sink, notes);
    }
}

}  // namespace hoplax
