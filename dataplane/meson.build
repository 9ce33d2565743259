# Free of DPDK, so the tools can use it.
portable_sources = files(
  'device/device_name.cpp',
  'runtime/punt_limit.cpp',
  'sched/bucket_trees.cpp',
  'sched/bypass.cpp',
  'sched/class_queue.cpp',
  'sched/codel.cpp',
  'sched/deadline_lanes.cpp',
  'sched/laxity_queue.cpp',
  'sched/ring_limit.cpp',
  'sched/scheduler.cpp',
  'tables/rules/automaton.cpp',
  'tables/rules/classifier.cpp',
  'tables/rules/compiler.cpp',
  'tables/rules/conditions.cpp',
  'tables/rules/translate.cpp',
  'wire/control_traffic.cpp',
  'wire/filter.cpp',
  'wire/tcp_run.cpp',
)
portable_deps = [ipopt_dep, os_dep, pcap]
portable_dep = declare_dependency(
  link_with: static_library(
    'portable',
    portable_sources,
    include_directories: root,
    dependencies: portable_deps,
  ),
  include_directories: root,
  dependencies: portable_deps,
)

dataplane_sources = files(
  'device/buffer_pool.cpp',
  'device/device.cpp',
  'device/count_reader.cpp',
  'device/dpdk_driver.cpp',
  'device/driver_sockets.cpp',
  'device/eal.cpp',
  'device/xdp_rings.cpp',
  'device/layout.cpp',
  'device/receive_filter.cpp',
  'forward/apply_rules.cpp',
  'forward/burst.cpp',
  'forward/depart.cpp',
  'forward/describe.cpp',
  'forward/ethernet.cpp',
  'forward/filter.cpp',
  'forward/from_linux.cpp',
  'forward/ip4.cpp',
  'forward/ip4_avx2.cpp',
  'forward/offloads.cpp',
  'forward/police.cpp',
  'forward/rewrite.cpp',
  'forward/route.cpp',
  'forward/to_linux.cpp',
  'forward/trim.cpp',
  'runtime/capture.cpp',
  'runtime/clock.cpp',
  'runtime/dataplane.cpp',
  'runtime/egress.cpp',
  'runtime/handover.cpp',
  'runtime/sleeper.cpp',
  'runtime/slow_path.cpp',
  'runtime/transmit_queues.cpp',
  'runtime/worker.cpp',
  'tables/rcu.cpp',
  'tables/route_table.cpp',
)
dataplane_deps = [portable_dep, dpdk]
dataplane_dep = declare_dependency(
  link_with: static_library(
    'dataplane',
    dataplane_sources,
    # DPDK's -march would also tune for a processor of 2008, with a bit scan that stalls today's.
    # To hear that vfio-pci wants a device back is an experimental call.
    cpp_args: ['-mtune=generic', '-DALLOW_EXPERIMENTAL_API'],
    include_directories: root,
    dependencies: dataplane_deps,
  ),
  include_directories: root,
  dependencies: dataplane_deps,
)
