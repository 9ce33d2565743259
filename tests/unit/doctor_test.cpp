#include <filesystem>

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(Doctor, NamesEachFaultWithItsRemedyUntilItIsMended) {
    const Scratch root;
    const auto put = [&](const std::string& path, std::string_view text) {
        std::filesystem::create_directories(
            std::filesystem::path(root.file("sys/" + path)).parent_path());
        root.write("sys/" + path, text);
    };
    const std::string nic = "bus/pci/devices/0000:03:00.0/";
    put("config", "router = {cores = [3]}\n[[port]]\nname = 'wan'\ndevice = '03:00.0'");
    const auto findings = [&] {
        std::map<std::string, std::string> by_check;
        const Json all = Json::parse(hoplax({"doctor", "--json", "--sys", root.file("sys"),
                                             "--config", root.file("sys/config")})
                                         .output);
        for (const Json& one : all["checks"]) {
            by_check[one["check"]] = one["verdict"] == "ok" ? "ok" : one["remedy"].dump();
        }
        return by_check;
    };
    put(nic + "numa_node", "1\n");
    put(nic + "vendor", "0x8086\n");
    put(nic + "device", "0x159b\n");
    put("devices/system/node/node1/cpulist", "4-7\n");
    std::filesystem::create_symlink("../ixgbe", root.file("sys/" + nic + "driver"));
    auto found = findings();
    for (const auto& [check, remedy] :
         std::map<std::string, std::string>{{"hugepages", "nr_hugepages"},
                                            {"iommu", "intel_iommu=on"},
                                            {"binding", "0000:03:00.0 vfio-pci"},
                                            {"firmware", "firmware-misc-nonfree"},
                                            {"numa", "cores = [7]"},
                                            {"isolation", "isolcpus=3"}}) {
        EXPECT_THAT(found[check], HasSubstr(remedy));
    }

    put("kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages", "1\n");
    EXPECT_THAT(findings()["hugepages"], HasSubstr("node1/hugepages")) << "they are on node 0";
    put("devices/system/node/node1/hugepages/hugepages-1048576kB/nr_hugepages", "1\n");
    put("../lib/firmware/intel/ice/ddp/ice.pkg", "");
    put("kernel/iommu_groups/0/type", "");
    put("devices/system/node/node1/cpulist", "1,3-7\n");
    put("devices/system/cpu/isolated", "2-3\n");
    std::filesystem::remove(root.file("sys/" + nic + "driver"));
    std::filesystem::create_symlink("../vfio-pci", root.file("sys/" + nic + "driver"));
    found = findings();
    EXPECT_EQ(found.erase("clock"), 1);
    EXPECT_THAT(found, testing::Each(testing::Pair(testing::_, "ok")));

    put(nic + "vendor", "0x14e4\n");
    EXPECT_THAT(
        hoplax({"doctor", "--sys", root.file("sys"), "--config", root.file("sys/config")}).output,
        HasSubstr("gets a short transmit ring"));
}

TEST(Doctor, ARemedyEditsTheFileThatWasChecked) {
    const Scratch root;
    const std::string file = root.write("it's mine.toml", "[router]\nclock_offset = '1s'\n");
    const Json all = Json::parse(hoplax({"doctor", "--json", "--config", file}).output);
    std::string remedy;
    for (const Json& one : all["checks"]) {
        remedy = one["check"] == "clock" ? one["remedy"].get<std::string>() : remedy;
    }
    ASSERT_THAT(remedy, HasSubstr(root.path()));
    run({"sh", "-c", remedy.substr(0, remedy.find(" && "))});
    EXPECT_EQ(read_file(file), "[router]\n");
}

}  // namespace
}  // namespace hoplax::test
