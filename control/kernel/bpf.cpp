#include "control/kernel/bpf.hpp"

#include <linux/bpf.h>
#include <linux/if_link.h>
#include <linux/pkt_cls.h>
#include <sys/syscall.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>

namespace hoplax::kernel {
namespace {

constexpr bpf_insn leave{BPF_JMP | BPF_EXIT, 0, 0, 0, 0};

constexpr bpf_insn result_is(int value) {
    return {BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, value};
}

Descriptor bpf(int command, bpf_attr& arguments) {
    return Descriptor(static_cast<int>(syscall(SYS_bpf, command, &arguments, sizeof arguments)));
}

Descriptor load_program(bpf_prog_type type, unsigned flags, std::initializer_list<bpf_insn> code) {
    bpf_attr load;
    std::memset(&load, 0, sizeof load);
    load.prog_type = type;
    load.prog_flags = flags;
    load.insn_cnt = code.size();
    load.insns = reinterpret_cast<std::uintptr_t>(code.begin());
    load.license = reinterpret_cast<std::uintptr_t>("");
    return bpf(BPF_PROG_LOAD, load);
}

Descriptor attach_program(const Descriptor& program, int link, unsigned place, unsigned flags) {
    bpf_attr attach;
    std::memset(&attach, 0, sizeof attach);
    attach.link_create.prog_fd = static_cast<std::uint32_t>(program.get());
    attach.link_create.target_ifindex = static_cast<std::uint32_t>(link);
    attach.link_create.attach_type = place;
    attach.link_create.flags = flags;
    return bpf(BPF_LINK_CREATE, attach);
}

}  // namespace

Descriptor attach_idle_xdp_program(int link) {
    // Without the flag it would cap the MTU.
    return attach_program(
        load_program(BPF_PROG_TYPE_XDP, BPF_F_XDP_HAS_FRAGS, {result_is(XDP_PASS), leave}), link,
        BPF_XDP, XDP_FLAGS_DRV_MODE);
}

Descriptor attach_own_frames_drop(int link) {
    constexpr unsigned tcx_ingress = 46;  // which Debian 12's headers lack
    constexpr auto field = [](std::uint8_t into, std::int16_t offset) {
        return bpf_insn{BPF_LDX | BPF_MEM | BPF_W, into, BPF_REG_1, offset, 0};
    };
    return attach_program(
        load_program(BPF_PROG_TYPE_SCHED_CLS, 0,
                     {field(BPF_REG_2, offsetof(__sk_buff, pkt_type)),  // zero for its own MAC
                      field(BPF_REG_3, offsetof(__sk_buff, vlan_tci)),
                      result_is(TC_ACT_UNSPEC),
                      {BPF_JMP | BPF_JNE | BPF_K, BPF_REG_2, 0, 2, 0},
                      {BPF_JMP | BPF_JSET | BPF_K, BPF_REG_3, 0, 1, 0xfff},
                      result_is(TC_ACT_SHOT),
                      leave}),
        link, tcx_ingress, 0);
}

Descriptor load_origin_steering() {
    constexpr bpf_insn result_is_ingress_link{BPF_LDX | BPF_MEM | BPF_W, BPF_REG_0, BPF_REG_1,
                                              offsetof(__sk_buff, ingress_ifindex), 0};
    constexpr bpf_insn skip_one_if_zero{BPF_JMP | BPF_JEQ | BPF_K, BPF_REG_0, 0, 1, 0};
    return load_program(BPF_PROG_TYPE_SOCKET_FILTER, 0,
                        {result_is_ingress_link, skip_one_if_zero, result_is(1), leave});
}

}  // namespace hoplax::kernel
