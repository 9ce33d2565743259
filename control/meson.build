# Free of DPDK, so the tools can use it.
control_deps = [portable_dep, text_dep, asio, mnl]
control_parts = {
  'services': [cold, files(
    'config/checks.cpp',
    'config/config.cpp',
    'config/keys.cpp',
    'config/ports.cpp',
    'config/restart.cpp',
    'config/routes.cpp',
    'config/rules.cpp',
    'config/stream_settings.cpp',
    'config/values.cpp',
    'api/client.cpp',
    'api/server.cpp',
    'api/socket_file.cpp',
    'event_loop.cpp',
    'hops/discovery.cpp',
    'hops/echo_socket.cpp',
    'hops/hop_cache.cpp',
    'streams/request.cpp',
  )],
  'control': [warm, files(
    'kernel/bpf.cpp',
    'kernel/ethtool.cpp',
    'kernel/forwarding_rules.cpp',
    'kernel/groups.cpp',
    'kernel/ipv6_forwarding.cpp',
    'kernel/legacy_iptables.cpp',
    'kernel/links.cpp',
    'kernel/multicast_routes.cpp',
    'kernel/neighbours.cpp',
    'kernel/netlink.cpp',
    'kernel/nftables.cpp',
    'kernel/quiet_link.cpp',
    'kernel/routes.cpp',
    'kernel/sysctl.cpp',
    'kernel/twin.cpp',
    'kernel/udp_ports.cpp',
    'kernel/lower_device.cpp',
    'kernel/xdp_channels.cpp',
    'streams/admission.cpp',
    'streams/bookings.cpp',
    'streams/message.cpp',
    'streams/origins.cpp',
    'streams/responder.cpp',
    'streams/sockets.cpp',
    'streams/transit_answers.cpp',
    'streams/transit_paths.cpp',
    'wrong_clocks.cpp',
  )],
}
control_libraries = []
foreach name, part : control_parts
  control_libraries += static_library(
    name,
    part[1],
    override_options: part[0],
    dependencies: control_deps,
  )
endforeach
control_dep = declare_dependency(link_with: control_libraries, dependencies: control_deps)

daemon_deps = [control_dep, dataplane_dep]
daemon_parts = {
  'mirror': [warm, files(
    'mirror/candidates.cpp',
    'mirror/kernel_watch.cpp',
    'mirror/multicast_mirror.cpp',
    'mirror/neighbour_mirror.cpp',
    'mirror/next_hop_objects.cpp',
    'mirror/next_hop_store.cpp',
    'mirror/route_mirror.cpp',
    'mirror/rule_watch.cpp',
    'mirror/twin_links.cpp',
    'ports/twin_thread.cpp',
  )],
  'daemon': [cold, files(
    'api/captures.cpp',
    'api/metrics.cpp',
    'api/requests.cpp',
    'api/stream_views.cpp',
    'api/views.cpp',
    'daemon.cpp',
    'planning.cpp',
    'ports/device_supervisor.cpp',
    'ports/compile_policy.cpp',
    'ports/managed_port.cpp',
    'ports/managed_vlan.cpp',
    'ports/port_set.cpp',
    'ports/twin_interface.cpp',
    'router.cpp',
    'service_manager.cpp',
    'static_routes.cpp',
    'streams/router_environment.cpp',
    'streams/service.cpp',
  )],
}
daemon_libraries = []
foreach name, part : daemon_parts
  daemon_libraries += static_library(
    name,
    part[1],
    override_options: part[0],
    dependencies: daemon_deps,
  )
endforeach
daemon_dep = declare_dependency(link_with: daemon_libraries, dependencies: daemon_deps)
