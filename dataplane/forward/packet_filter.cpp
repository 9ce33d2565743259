#include "dataplane/forward/packet_filter.hpp"

#include <pcap/pcap.h>
#include <rte_bpf.h>
#include <rte_errno.h>
#include <rte_malloc.h>

#include <algorithm>
#include <span>

#include "os/error.hpp"

namespace hoplax {
namespace {

/// DPDK 22.11's x86 compiler gives some instructions the wrong length: a bit test of a constant
/// that fits a byte, for one. It gets only the instructions of filters on addresses and ports.
bool compiles_right(const bpf_insn& step) {
    switch (BPF_CLASS(step.code)) {
        case BPF_LD:
        case BPF_LDX:
        case BPF_RET:
            return true;
        case BPF_JMP:
            return BPF_OP(step.code) != BPF_JSET || (step.k > 0xff && step.k <= 0xffff);
        default:
            return step.code == (BPF_ALU | BPF_AND | BPF_K);
    }
}

/// DPDK 22.11's converter indexes byte and word loads by the accumulator instead of by X, so that
/// `udp[8]` reads the wrong place.
void mend_indexed_loads(rte_bpf_prm& converted) {
    const std::span steps(const_cast<ebpf_insn*>(converted.ins), converted.nb_ins);
    const std::uint8_t index_register =
        steps[1].dst_reg;  // every program starts by clearing A and X
    for (ebpf_insn& step : steps) {
        if (BPF_CLASS(step.code) == BPF_LD && BPF_MODE(step.code) == BPF_IND) {
            step.src_reg = index_register;
        }
    }
}

}  // namespace

PacketFilter::PacketFilter(const bpf_program& program) {
// Marked experimental in 22.11, and unchanged since.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    const std::unique_ptr<rte_bpf_prm, void (*)(void*)> converted(rte_bpf_convert(&program),
                                                                  rte_free);
#pragma GCC diagnostic pop
    if (converted) {
        mend_indexed_loads(*converted);
        loaded_.reset(rte_bpf_load(converted.get()), rte_bpf_destroy);
    }
    if (!loaded_) {
        throw InputError("DPDK cannot run this filter: {}; write it more simply",
                         rte_strerror(rte_errno));
    }
    rte_bpf_jit jit{};
    if (std::ranges::all_of(std::span(program.bf_insns, program.bf_len), compiles_right) &&
        rte_bpf_get_jit(loaded_.get(), &jit) == 0) {
        compiled_ = jit.func;
    }
}

std::uint64_t PacketFilter::interpret(rte_mbuf* mbuf) const {
    return rte_bpf_exec(loaded_.get(), mbuf);
}

}  // namespace hoplax
