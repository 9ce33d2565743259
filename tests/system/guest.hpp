#pragma once

#include "tests/system/testbed.hpp"

namespace hoplax::test {

///     a (10.0.1.2) ---- 00:05.0 [guest] 00:06.0 ---- b (10.0.2.2)
///
/// A machine in QEMU, with Debian's kernel, this machine's files and two emulated NICs.
class VirtualMachine {
public:
    struct Plan {
        /// As QEMU's `-device` names them.
        std::array<std::string, 2> nics;
        bool has_iommu = true;
        bool boots_systemd = false;
    };

    explicit VirtualMachine(const Plan& plan);

    /// A line of shell, as root. Its errors are in its output.
    Ran run(const std::string& line);
    /// The same, but it throws unless the line succeeds.
    std::string must(const std::string& line);

    void bind(std::string_view address, std::string_view driver = "vfio-pci");

    /// Has the wire to `b` take no more than this, and hold the NIC back.
    void slow_the_wire_to_b(std::string_view rate) const;

    Host a;
    Host b;

private:
    Ran read_answer();

    Host outside_;
    std::vector<Descriptor> inherited_;
    Descriptor shell_;
    std::optional<Process> qemu_;
};

}  // namespace hoplax::test
