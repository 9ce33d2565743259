#include "tools/trace/text_trace.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "os/error.hpp"
#include "tools/trace/text_rows.hpp"
#include "tools/trace/video_frames.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using Times = TextOptions::Times;
using Sample = std::vector<TextRow>;

/// How many rows the guesses are made from.
constexpr std::size_t sample_rows = 1000;

Times guess_times(const Sample& rows, const std::string& path, Notes& notes) {
    std::size_t rises = 0;
    std::size_t falls = 0;
    std::map<std::string_view, long double> latest;  // a file may list its flows one after another
    for (const TextRow& row : rows) {
        const long double before =
            std::exchange(latest.try_emplace(row.flow, row.time).first->second, row.time);
        rises += row.time > before ? 1 : 0;
        falls += row.time < before ? 1 : 0;
    }
    const std::size_t steps = rows.size() - 1;
    const bool constant =
        falls == 0 && steps >= 2 && rows[1].time == rows.back().time && rows[1].time != 0;
    if (!constant && (falls == 0 || (falls == 1 && rises >= 2) || falls * 10 <= rises)) {
        return Times::absolute;
    }
    if ((constant && steps >= 4) || (falls >= 3 && falls * 3 >= rises)) {
        notes.emplace_back(
            "its times do not rise, so they are read as gaps; --times absolute says otherwise");
        return Times::gaps;
    }
    throw InputError(
        "{}: of the {} steps in its time column, {} rise and {} fall, so it may hold times "
        "or gaps; say which with --times absolute or --times gaps",
        path, steps, rises, falls);
}

Duration guess_unit(const Sample& rows, Times times, Notes& notes) {
    // A date of this century tells its unit by its size.
    for (const Duration unit : {Duration(1s), Duration(1ms), Duration(1us), 1ns}) {
        const long double seconds = rows.front().time * in_seconds(unit);
        if (times == Times::absolute && seconds > 9e8 && seconds < 4e9) {
            return unit;
        }
    }
    const long double step = times == Times::gaps ? rows.back().time
                                                  : (rows.back().time - rows.front().time) /
                                                        std::max<std::size_t>(rows.size() - 1, 1);
    if (step >= 2) {
        notes.push_back(
            fmt::format("it names no unit, so its packets are taken to be about {:.0f} seconds "
                        "apart; --time-unit ms says otherwise",
                        step));
    }
    return 1s;
}

}  // namespace

void read_text_trace(InputFile file, const TextOptions& options, const DatagramSink& sink,
                     Notes& notes) {
    TextRows rows(std::move(file), options);
    Sample sample;
    for (std::optional<TextRow> row; sample.size() < sample_rows && (row = rows.next());) {
        sample.push_back(std::move(*row));
    }
    if (sample.empty()) {
        throw InputError(
            "{} holds no UDP packets; a text trace has a time and a size on each line, such "
            "as 0.02,172",
            rows.path());
    }
    const TextOptions& known = rows.options();
    const bool is_video = rows.are_video_frames();
    const Times times =
        known.times ? *known.times
                    : (is_video ? Times::absolute : guess_times(sample, rows.path(), notes));
    const Duration unit = known.time_unit ? *known.time_unit : guess_unit(sample, times, notes);

    VideoFrames frames(sink);
    long double time = 0;
    const auto give = [&](const TextRow& row) {
        time = (times == Times::gaps ? time : 0) + row.time * unit.count();
        if (std::abs(time) > 4e18L) {
            throw InputError("{}: the time {} is out of range; check --time-unit", rows.path(),
                             row.time);
        }
        const Datagram datagram{row.flow, Duration(std::llround(time)), row.payload_size};
        is_video ? frames.add(datagram) : sink(datagram);
    };
    std::ranges::for_each(sample, give);
    while (const auto row = rows.next()) {
        give(*row);
    }
    if (is_video) {
        frames.finish(notes);
    }
    rows.add_notes(notes);
}

TextTraceWriter::TextTraceWriter(const std::string& path)
    : file_(path, OutputFile::Appears::whole) {
    file_.write("# hoplax-trace 1\ntime_s,size\n");
}

void TextTraceWriter::write(Duration time, std::uint32_t size) {
    file_.print("{}.{:09},{}\n", time / 1s, (time % 1s).count(), size);
}

}  // namespace hoplax
