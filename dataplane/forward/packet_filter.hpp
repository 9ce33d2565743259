#pragma once

#include <cstdint>
#include <memory>

struct bpf_program;
struct rte_bpf;
struct rte_mbuf;

namespace hoplax {

/// A program that libpcap compiled, run by DPDK's BPF.
class PacketFilter {
public:
    /// Throws InputError if DPDK cannot run it.
    explicit PacketFilter(const bpf_program& program);

    bool matches(rte_mbuf* mbuf) const {
        return (compiled_ != nullptr ? compiled_(mbuf) : interpret(mbuf)) != 0;
    }

private:
    std::uint64_t interpret(rte_mbuf* mbuf) const;

    std::shared_ptr<rte_bpf> loaded_;
    std::uint64_t (*compiled_)(void*) = nullptr;
};

}  // namespace hoplax
