# Free of DPDK, so the tools can use it.
sched_sources = files(
  'device_name.cpp',
  'sched/codel.cpp',
  'sched/scheduler.cpp',
)
sched_deps = [ipopt_dep, os_dep]
sched_dep = declare_dependency(
  link_with: static_library(
    'sched',
    sched_sources,
    include_directories: root,
    dependencies: sched_deps,
  ),
  include_directories: root,
  dependencies: sched_deps,
)

dataplane_sources = files(
  'forward/classify.cpp',
  'forward/control_traffic.cpp',
  'forward/edge.cpp',
  'forward/express.cpp',
  'forward/offloads.cpp',
  'forward/packet_filter.cpp',
  'forward/rcu.cpp',
  'forward/route.cpp',
  'forward/route_table.cpp',
  'forward/trim.cpp',
  'forward/validate.cpp',
  'runtime/buffer_pool.cpp',
  'runtime/clock.cpp',
  'runtime/dataplane.cpp',
  'runtime/device.cpp',
  'runtime/driver_sockets.cpp',
  'runtime/eal.cpp',
  'runtime/egress.cpp',
  'runtime/slow_path.cpp',
  'runtime/tap.cpp',
  'runtime/worker.cpp',
  'runtime/xdp_rings.cpp',
)
dataplane_deps = [sched_dep, dpdk]
dataplane_dep = declare_dependency(
  link_with: static_library(
    'dataplane',
    dataplane_sources,
    include_directories: root,
    dependencies: dataplane_deps,
  ),
  include_directories: root,
  dependencies: dataplane_deps,
)
