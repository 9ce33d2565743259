#include "dataplane/wire/filter.hpp"

#include <pcap/pcap.h>

#include "os/error.hpp"

namespace hoplax {

Filter::Filter(const std::string& text, int link_type)
    : text_(text), program_(new bpf_program{}, [](bpf_program* program) {
          pcap_freecode(program);
          delete program;
      }) {
    if (text.size() > max_text) {
        throw InputError("a filter has at most {} characters", max_text);
    }
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> compiler(pcap_open_dead(link_type, 262'144),
                                                              pcap_close);
    if (pcap_compile(compiler.get(), program_.get(), text.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
        throw InputError("\"{}\" is not a tcpdump filter: {}", text, pcap_geterr(compiler.get()));
    }
}

bool Filter::matches(std::span<const std::uint8_t> captured, std::uint32_t length) const {
    const pcap_pkthdr header{{}, static_cast<std::uint32_t>(captured.size()), length};
    return pcap_offline_filter(program_.get(), &header, captured.data()) != 0;
}

}  // namespace hoplax
