add_languages('c', native: false)

gtest = dependency('gmock', include_type: 'system')
gtest_main = dependency('gtest_main', include_type: 'system')

places = [
  '-DHOPLAX_SOURCE="@0@"'.format(meson.project_source_root()),
  '-DHOPLAX_BUILD="@0@"'.format(meson.project_build_root()),
]

# Tests spend their time in the code that they test.
unoptimised = ['optimization=0']

# So that a changed test is soon compiled again. Nobody waits for that in the sanitized build.
is_sanitized = get_option('b_sanitize') != 'none'
in_groups = ['unity_size=' + (is_sanitized ? '20' : '7')]

support_sources = files(
  'support/frames.cpp',
  'support/host.cpp',
  'support/many_routes.cpp',
  'support/programs.cpp',
  'support/rsvp.cpp',
  'support/rule_lists.cpp',
  'support/wiretap.cpp',
  'support/workload.cpp',
)
support_dep = declare_dependency(
  link_with: static_library(
    'support',
    support_sources,
    cpp_args: places,
    dependencies: lib['tools'],
    override_options: warm,
  ),
  dependencies: lib['tools'],
)

# Need neither DPDK nor root.
unit_sources = files(
  'unit/budget_test.cpp',
  'unit/calls_test.cpp',
  'unit/capture_test.cpp',
  'unit/circuit_config_test.cpp',
  'unit/circuit_lists_test.cpp',
  'unit/circuit_places_test.cpp',
  'unit/circuits_test.cpp',
  'unit/circuit_ranking_test.cpp',
  'unit/circuit_edit_test.cpp',
  'unit/circuit_streams_test.cpp',
  'unit/classes_test.cpp',
  'unit/classifier_test.cpp',
  'unit/command_line_test.cpp',
  'unit/config_test.cpp',
  'unit/doctor_test.cpp',
  'unit/fair_queue_test.cpp',
  'unit/fit_test.cpp',
  'unit/flow_hash_test.cpp',
  'unit/headline_test.cpp',
  'unit/hop_table_test.cpp',
  'unit/isolation_test.cpp',
  'unit/keys_test.cpp',
  'unit/late_watch_test.cpp',
  'unit/load_options_test.cpp',
  'unit/load_generator_test.cpp',
  'unit/load_meter_test.cpp',
  'unit/manual_test.cpp',
  'unit/model_scheduler_test.cpp',
  'unit/model_test.cpp',
  'unit/nic_clock_test.cpp',
  'unit/option_test.cpp',
  'unit/order_test.cpp',
  'unit/outputs_test.cpp',
  'unit/overtaking_test.cpp',
  'unit/page_test.cpp',
  'unit/path_delay_test.cpp',
  'unit/policy_test.cpp',
  'unit/port_owners_test.cpp',
  'unit/prefix_trie_test.cpp',
  'unit/punt_limit_test.cpp',
  'unit/queue_sizes_test.cpp',
  'unit/receive_pause_test.cpp',
  'unit/recent_flows_test.cpp',
  'unit/report_test.cpp',
  'unit/rtp_captures_test.cpp',
  'unit/rtp_clock_test.cpp',
  'unit/rtp_sources_test.cpp',
  'unit/scan_limit_test.cpp',
  'unit/scenario_circuits_test.cpp',
  'unit/scenario_pairs_test.cpp',
  'unit/scenario_test.cpp',
  'unit/scenario_topology_test.cpp',
  'unit/setup_test.cpp',
  'unit/shaper_test.cpp',
  'unit/shared_link_test.cpp',
  'unit/sim_search_test.cpp',
  'unit/sim_slack_test.cpp',
  'unit/sim_test.cpp',
  'unit/source_test.cpp',
  'unit/spellings_test.cpp',
  'unit/talk_formats_test.cpp',
  'unit/talk_members_test.cpp',
  'unit/talk_playout_test.cpp',
  'unit/talk_sound_test.cpp',
  'unit/talk_steps_test.cpp',
  'unit/tcp_run_test.cpp',
  'unit/text_trace_test.cpp',
  'unit/timing_wheel_test.cpp',
  'unit/token_bucket_test.cpp',
  'unit/topology_files_test.cpp',
  'unit/tree_order_test.cpp',
  'unit/tree_rates_test.cpp',
  'unit/tree_twins_test.cpp',
  'unit/unmarked_flow_log_test.cpp',
  'unit/voice_estimate_test.cpp',
  'unit/wrong_clocks_test.cpp',
)

# The forwarding steps and the tables, in DPDK but with no port.
router_sources = files(
  'router/budget_test.cpp',
  'router/circuits_test.cpp',
  'router/classify_test.cpp',
  'router/device_test.cpp',
  'router/dropper_test.cpp',
  'router/ecn_test.cpp',
  'router/edge_test.cpp',
  'router/faults_test.cpp',
  'router/find_circuits_test.cpp',
  'router/forwarding_test.cpp',
  'router/ipv6_routes_test.cpp',
  'router/ipv6_test.cpp',
  'router/kernel_test.cpp',
  'router/key_flows_test.cpp',
  'router/linux_trips_test.cpp',
  'router/load_port_test.cpp',
  'router/memif_test.cpp',
  'router/mock_nic.cpp',
  'router/multicast_test.cpp',
  'router/parse_test.cpp',
  'router/path_delay_test.cpp',
  'router/rig.cpp',
  'router/ring_test.cpp',
  'router/rtp_test.cpp',
  'router/slow_path_test.cpp',
  'router/streams_test.cpp',
  'router/trim_test.cpp',
  'router/vlan_test.cpp',
  'router/whole_flows_test.cpp',
  'router/workers_test.cpp',
)

# Real routers and hosts, in network namespaces.
system_sources = files(
  'system/any_frame_test.cpp',
  'system/applications_test.cpp',
  'system/as_linux_test.cpp',
  'system/budgets_test.cpp',
  'system/cake_test.cpp',
  'system/careless_senders_test.cpp',
  'system/chain.cpp',
  'system/circuit_control_test.cpp',
  'system/cut_apart_test.cpp',
  'system/daemon_test.cpp',
  'system/devices_test.cpp',
  'system/directions_test.cpp',
  'system/fairness_test.cpp',
  'system/faults_test.cpp',
  'system/guest.cpp',
  'system/hops_test.cpp',
  'system/hub_test.cpp',
  'system/ipv6_test.cpp',
  'system/ipv6_tools_test.cpp',
  'system/lab_test.cpp',
  'system/lateness_test.cpp',
  'system/linux_hosts_test.cpp',
  'system/linux_rules_test.cpp',
  'system/load_test.cpp',
  'system/mirror_test.cpp',
  'system/multicast_test.cpp',
  'system/nic_test.cpp',
  'system/operating_test.cpp',
  'system/own_traffic_test.cpp',
  'system/pages_test.cpp',
  'system/path_delay_test.cpp',
  'system/policed_fragments_test.cpp',
  'system/policies_test.cpp',
  'system/reserve_group_test.cpp',
  'system/restart_test.cpp',
  'system/routing_daemons_test.cpp',
  'system/rule_counts_test.cpp',
  'system/scheduling_test.cpp',
  'system/ssh_test.cpp',
  'system/stream_messages_test.cpp',
  'system/streams_test.cpp',
  'system/talk_peers_test.cpp',
  'system/talk_test.cpp',
  'system/testbed.cpp',
  'system/traffic_test.cpp',
  'system/trials.cpp',
  'system/twins_test.cpp',
  'system/video_test.cpp',
  'system/vlan_test.cpp',
)

shifted_clock = shared_module('shifted-clock', 'shifted_clock.cpp', override_options: ['unity=off'])

send_with_deadline = executable(
  'send-with-deadline',
  '../examples/send_with_deadline.c',
  include_directories: '../ipopt',
  link_with: libhoplax,
  override_options: ['unity=off'],
)

# For each kind: its sources, its libraries, and the programs that it runs.
programs = [hoplax, hoplaxd, hoplax_load, hoplax_model, hoplax_talk]
foreach name, kind : {
  'unit': [unit_sources, [lib['load-portable'], lib['model'], lib['talk']], programs],
  'router': [router_sources, [lib['daemon'], lib['load']], []],
  'system': [
    system_sources,
    [declare_dependency(link_with: libhoplax), lib['hub'], lib['talk']],
    programs + [hub_demo, shifted_clock, send_with_deadline],
  ],
}
  tests = executable(
    name + '-tests',
    kind[0],
    dependencies: [support_dep, gtest, gtest_main] + kind[1],
    override_options: unoptimised + in_groups,
  )
  alias_target('for-' + name, tests, kind[2])
  test(name, tests, depends: kind[2], is_parallel: false, timeout: 1800)
endforeach

# ThreadSanitizer goes with no other, so it has copies of its own of all that its tests use.
with_tsan = unoptimised + ['b_sanitize=thread']
tsan_args = ['-Wno-tsan', '-DRTE_USE_C11_MEM_MODEL']
tsan_deps = [dpdk, fmt, lzma, pcap, threads, zlib, zstd]
alias_target(
  'for-thread',
  executable(
    'thread-tests',
    'threads/lending_test.cpp',
    'threads/tables_test.cpp',
    link_with: static_library(
      'for-tsan',
      ipopt_sources + os_sources + portable_sources + dataplane_sources,
      '../control/mirror/candidates.cpp',
      '../control/mirror/neighbour_mirror.cpp',
      '../control/mirror/next_hop_objects.cpp',
      '../control/mirror/next_hop_store.cpp',
      '../control/mirror/rib.cpp',
      '../control/mirror/route_mirror.cpp',
      '../control/mirror/twin_links.cpp',
      cpp_args: tsan_args,
      include_directories: root,
      dependencies: tsan_deps,
      override_options: with_tsan,
      build_by_default: false,
    ),
    cpp_args: tsan_args,
    include_directories: root,
    dependencies: tsan_deps + gtest_main,
    override_options: with_tsan,
    build_by_default: false,
  ),
)

# Always compiled, so that they are linted and cannot rot.
fuzz_targets = static_library(
  'fuzz-targets',
  'fuzz/main.cpp',
  'fuzz/packet_path.cpp',
  'fuzz/setup.cpp',
  'fuzz/voice.cpp',
  dependencies: [lib['daemon'], lib['talk']],
  override_options: unoptimised,
)
if get_option('fuzz')
  executable('hoplax-fuzz', link_whole: fuzz_targets, link_args: '-fsanitize=fuzzer', dependencies: [lib['daemon'], lib['talk']])
endif

# The budgets of instructions hold for no other.
is_default_build = (
  get_option('optimization') == '2' and get_option('b_ndebug') == 'true' and get_option('unity') == 'on'
  and not is_sanitized and not get_option('b_lto') and not get_option('b_coverage')
  and get_option('cpp_args').length() == 0
)

bench_sources = files(
  'bench/changes.cpp',
  'bench/circuits.cpp',
  'bench/forward.cpp',
  'bench/load.cpp',
  'bench/main.cpp',
  'bench/routes.cpp',
  'bench/rtp_jitter.cpp',
  'bench/streams.cpp',
  'bench/talk.cpp',
  'bench/tools.cpp',
  'bench/veth.cpp',
)
trials_dep = declare_dependency(
  link_with: static_library(
    'trials',
    'bench/circuit_load.cpp',
    'bench/contest.cpp',
    'bench/looped_router.cpp',
    'bench/targets.cpp',
    'bench/trial.cpp',
    dependencies: support_dep,
    override_options: unoptimised,
  ),
  dependencies: support_dep,
)
executable('hoplax-bench', bench_sources, dependencies: [trials_dep, lib['talk']], override_options: warm)
executable(
  'hoplax-instructions',
  'bench/instructions/main.cpp',
  'bench/instructions/profile.cpp',
  cpp_args: '-DHOPLAX_DEFAULT_BUILD=@0@'.format(is_default_build.to_int()),
  dependencies: trials_dep,
  override_options: unoptimised,
)
executable(
  'hoplax-loop',
  'bench/loop/callbacks.cpp',
  'bench/loop/main.cpp',
  'bench/loop/peers.cpp',
  'bench/loop/tables.cpp',
  dependencies: [lib['daemon'], support_dep],
)
executable('arrival-clock', 'bench/arrival_clock.cpp', dependencies: lib['dataplane'])
executable(
  'scheduler-bench',
  'bench/scheduler/main.cpp',
  dependencies: [support_dep, dependency('benchmark')],
)
