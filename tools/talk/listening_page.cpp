#include <fmt/format.h>

#include <fstream>

#include "os/temporary_folder.hpp"
#include "text/table.hpp"
#include "tools/talk/base64.hpp"
#include "tools/talk/lab_call.hpp"
#include "tools/talk/sound_file.hpp"

namespace hoplax::talk {
namespace {

constexpr int wave_width = 1200;
constexpr int wave_height = 100;

std::string wav_of(const LabCall& call) {
    const TemporaryFolder folder;
    WavWriter writer(folder.file("call.wav"), call.rate);
    writer.write({call.rate, 0, call.recording, 0, call.recording.size()});
    writer.finish();
    std::ifstream file(folder.file("call.wav"), std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

std::string waveform_svg(const LabCall& call) {
    const SampleView sound = call.recording;
    const double length = in_seconds(call.rate.length_of(std::ssize(sound)));
    std::string marks;
    for (const Player::Span& span : call.concealed) {
        marks += fmt::format(
            R"(<rect class="concealed" x="{:.1f}" width="{:.1f}" height="{}" fill="#e66100"/>)",
            in_seconds(span.start) / length * wave_width,
            std::max(in_seconds(span.length) / length * wave_width, 1.0), wave_height);
    }
    std::vector<int> peaks(wave_width, 1);
    for (std::size_t i = 0; i < sound.size(); ++i) {
        int& peak = peaks[i * wave_width / sound.size()];
        peak = std::max(peak, std::abs(sound[i]));
    }
    std::string strokes;
    for (int x = 0, loudest = std::ranges::max(peaks); x < wave_width; ++x) {
        const int height = std::max(peaks[x] * (wave_height - 20) / loudest, 1);
        strokes += fmt::format("M{} {}v{}", x, (wave_height - height) / 2, height);
    }
    return fmt::format(
        R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{:.0f} seconds of sound, concealed in {} )"
        R"(places">{}<path d="{}" stroke="#234"/></svg>)",
        wave_width, wave_height, length, call.concealed.size(), marks, strokes);
}

std::string player_html(const LabCall& call) {
    if (call.recording.empty()) {
        return "<p>Nothing came in time to be played.</p>";
    }
    return fmt::format(
        "<audio controls style=\"width: 100%\" src=\"data:audio/wav;base64,{}\"></audio>\n{}",
        to_base64(wav_of(call)), waveform_svg(call));
}

std::string call_html(const LabCall& call) {
    const FlowSummary& flow = call.run.total;
    const std::string score =
        flow.voice ? fmt::format(R"(Estimated MOS <b class="mos">{:.2f}</b>, with {:.0f} ms from )"
                                 "mouth to ear. ",
                                 flow.voice->mos, flow.voice->conditions.mouth_to_ear_ms)
                   : "";
    return fmt::format(
        "<h2>{}</h2>\n<p>{}{} of the packets were lost or too late to be played; orange marks the "
        "{} places that were concealed. Of the other flows' packets, {} missed their "
        "deadlines.{}</p>\n{}\n",
        html_text(call.run.name), score, percent(flow.playout_loss), call.concealed.size(),
        percent(call.others_missed),
        flow.tail_is_unknown ? " The speaker's goodbye was lost, so the call's tail is unknown."
                             : "",
        player_html(call));
}

}  // namespace

std::string listening_html(std::span<const LabCall> calls) {
    std::string html;
    for (const LabCall& call : calls) {
        html += call_html(call);
    }
    return html;
}

}  // namespace hoplax::talk
