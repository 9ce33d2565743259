# Free of DPDK, so the tools can use it.
control_sources = files(
  'api/client.cpp',
  'api/server.cpp',
  'api/socket_file.cpp',
  'config/config.cpp',
  'config/edge_keys.cpp',
  'config/queue_keys.cpp',
  'config/restart.cpp',
  'event_loop.cpp',
  'hops/discovery.cpp',
  'hops/echo_socket.cpp',
  'hops/hop_cache.cpp',
  'kernel/bpf.cpp',
  'kernel/ethtool.cpp',
  'kernel/forwarding_rules.cpp',
  'kernel/legacy_iptables.cpp',
  'kernel/links.cpp',
  'kernel/netlink.cpp',
  'kernel/nftables.cpp',
  'kernel/routes.cpp',
  'kernel/sysctl.cpp',
  'kernel/twin.cpp',
  'kernel/underlay.cpp',
  'wrong_clocks.cpp',
)
control_deps = [portable_dep, text_dep, asio, mnl]
control_dep = declare_dependency(
  link_with: static_library(
    'control',
    control_sources,
    override_options: off_hot_path,
    include_directories: root,
    dependencies: control_deps,
  ),
  include_directories: root,
  dependencies: control_deps,
)

daemon_sources = files(
  'api/captures.cpp',
  'api/metrics.cpp',
  'api/requests.cpp',
  'api/views.cpp',
  'daemon.cpp',
  'mirror/kernel_watch.cpp',
  'mirror/next_hop_store.cpp',
  'mirror/route_mirror.cpp',
  'mirror/rule_watch.cpp',
  'planning.cpp',
  'ports/edge_tables.cpp',
  'ports/managed_port.cpp',
  'ports/port_link.cpp',
  'ports/twin_interface.cpp',
  'ports/twin_thread.cpp',
  'router.cpp',
  'service_manager.cpp',
  'static_routes.cpp',
)
daemon_deps = [control_dep, dataplane_dep]
daemon_dep = declare_dependency(
  link_with: static_library(
    'daemon',
    daemon_sources,
    override_options: off_hot_path,
    include_directories: root,
    dependencies: daemon_deps,
  ),
  include_directories: root,
  dependencies: daemon_deps,
)
