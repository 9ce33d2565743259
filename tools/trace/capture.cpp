#include "tools/trace/capture.hpp"

#include <fmt/ranges.h>
#include <pcap/dlt.h>

#include <algorithm>
#include <map>

#include "dataplane/wire/filter.hpp"
#include "os/error.hpp"
#include "tools/trace/framing.hpp"
#include "tools/trace/second_sightings.hpp"

namespace hoplax {
namespace {

/// A filter, compiled for each link type as it turns up.
class FilterForAnyLink {
public:
    explicit FilterForAnyLink(std::string text) : text_(std::move(text)) {
        passes({DLT_EN10MB, {}, {}, 0});  // refuses a bad one at once
    }

    bool passes(const CapturedFrame& frame) {
        const int link_type = framing::is_raw_ip(frame.link_type) ? DLT_RAW : frame.link_type;
        return text_.empty() || compiled_.try_emplace(link_type, text_, link_type)
                                    .first->second.matches(frame.bytes, frame.length);
    }

private:
    std::string text_;
    std::map<int, Filter> compiled_;
};

void give_datagrams(const CapturedFrame& frame, const std::vector<UdpHeaders>& headers,
                    SecondSightings& sightings, Bundles& bundles) {
    // Offload never makes fragments.
    const bool is_whole = std::ranges::count(headers, 0U, &UdpHeaders::whole_ip_size) == 0;
    const UdpHeaders& inmost = headers.back();
    for (const UdpHeaders& one : headers) {
        if (!sightings.is_duplicate(frame, one)) {
            bundles.see(is_whole && &one == &inmost ? one.whole_ip_size : 0);
            bundles.give({one.flow, frame.time, one.payload_size},
                         is_whole ? std::min(inmost.payload_size, one.payload_size) : 0);
        }
    }
}

}  // namespace

bool is_capture(InputFile& file) {
    return starts_like_pcap(file.peek(4)) || starts_like_pcapng(file.peek(4));
}

void read_capture(InputFile& file, const std::string& filter, Bundles& bundles, Notes& notes) {
    FilterForAnyLink wanted(filter);
    std::size_t frames = 0;
    std::size_t udp = 0;
    std::size_t given = 0;
    std::size_t cut_short = 0;
    std::size_t too_deep = 0;
    std::map<int, std::size_t> unknown;
    std::size_t tunnelled = 0;
    std::vector<UdpHeaders> headers;
    SecondSightings sightings;
    const auto take = [&](const CapturedFrame& frame) {
        ++frames;
        const Dissection result = dissect(frame, headers);
        udp += headers.empty() ? 0 : 1;
        too_deep += result == Dissection::too_deep ? 1 : 0;
        cut_short += result == Dissection::cut_short ? 1 : 0;
        if (result == Dissection::unknown_link_type) {
            ++unknown[frame.link_type];
        } else if (!headers.empty() && wanted.passes(frame)) {
            ++given;
            tunnelled += headers.size() > 1 ? 1 : 0;
            give_datagrams(frame, headers, sightings, bundles);
        }
    };
    auto fault = starts_like_pcapng(file.peek(4)) ? read_pcapng(file, take) : read_pcap(file, take);

    Notes own;
    if (fault || file.cut_off()) {
        own.push_back(
            fmt::format("the file is cut off or damaged ({}); its {} whole packets were read",
                        fault.value_or("its packed data ends early"), frames));
    }
    if (cut_short != 0) {
        own.push_back(
            fmt::format("{} packets that are or may be UDP are left out, as the snap length cut "
                        "off their ports",
                        cut_short));
    }
    if (too_deep != 0) {
        own.push_back(fmt::format("{} packets have over {} layers of IP, and the rest is left out",
                                  too_deep, most_ip_layers));
    }
    sightings.add_notes(own);
    if (tunnelled != 0) {
        own.push_back(fmt::format(
            "{} packets are a UDP tunnel's, and count both as that and as the flow within",
            tunnelled));
    }
    for (const auto& [link_type, count] : unknown) {
        own.push_back(fmt::format("{} packets are left out, as their link type ({}) is not known",
                                  count, link_type));
    }
    if (given == 0) {
        own.insert(own.begin(),
                   udp == 0 ? fmt::format("there is no UDP among its {} packets", frames)
                            : fmt::format("none of its {} UDP packets passes the filter", udp));
        throw InputError("{}: {}", file.path(), fmt::join(own, "; "));
    }
    notes.insert(notes.end(), own.begin(), own.end());
}

}  // namespace hoplax
