# `sim --thesis` carries the examples with it.
fs = import('fs')
thesis_examples = configure_file(
  input: 'sim/examples.hpp.in',
  output: 'thesis_examples.hpp',
  configuration: {
    'TANDEM': fs.read('../examples/tandem.toml'),
    'DARTNET': fs.read('../examples/dartnet.toml'),
    'DARTNET_TANDEM': fs.read('../examples/dartnet-tandem.toml'),
  },
)

tools_deps = [control_dep]
tools_parts = {
  'simulator': [hot, files(
    'report/distribution.cpp',
    'report/flow_facts.cpp',
    'report/log_reader.cpp',
    'report/log_remarks.cpp',
    'report/log_writer.cpp',
    'report/measurement.cpp',
    'report/record.cpp',
    'report/record_log.cpp',
    'report/select.cpp',
    'report/summary.cpp',
    'sim/network_simulation.cpp',
    'sim/slotted_simulation.cpp',
    'source/models.cpp',
    'source/traffic.cpp',
  )],
  'traffic': [warm, files(
    'trace/capture.cpp',
    'trace/chosen_flows.cpp',
    'trace/dissect.cpp',
    'trace/framing.cpp',
    'trace/pcap.cpp',
    'trace/pcapng.cpp',
    'trace/pcapng_writer.cpp',
    'trace/text_fields.cpp',
    'trace/text_rows.cpp',
    'trace/text_trace.cpp',
    'trace/time_column.cpp',
    'trace/tool_lines.cpp',
    'trace/trace_file.cpp',
    'trace/trace_parts.cpp',
    'trace/video_frames.cpp',
    'traffic/clock_offset.cpp',
    'traffic/inbox.cpp',
    'traffic/nic_clock.cpp',
    'traffic/out_flow.cpp',
    'traffic/pacer.cpp',
    'traffic/peer.cpp',
    'traffic/receiver.cpp',
    'traffic/sender.cpp',
    'traffic/senders_record.cpp',
    'traffic/stamp.cpp',
    'traffic/stream_request.cpp',
    'traffic/socket_settings.cpp',
  )],
  'scenarios': [cold, files(
    'page/page.cpp',
    'page/plot.cpp',
    'report/call_counts.cpp',
    'report/cautions.cpp',
    'report/e_model.cpp',
    'report/percentile.cpp',
    'report/print_calls.cpp',
    'report/print_data.cpp',
    'report/print_html.cpp',
    'report/print_tables.cpp',
    'report/repeats.cpp',
    'report/sweep.cpp',
    'report/verdict.cpp',
    'report/voice.cpp',
    'report/waits.cpp',
    'scenario/call_keys.cpp',
    'scenario/calls.cpp',
    'scenario/edit.cpp',
    'scenario/keys.cpp',
    'scenario/read_scenario.cpp',
    'scenario/scenario.cpp',
    'scenario/symmetric.cpp',
    'scenario/traffic_keys.cpp',
    'sim/check_size.cpp',
    'sim/fit.cpp',
    'sim/simulate_all.cpp',
    'sim/call_admission.cpp',
    'sim/thesis.cpp',
    'testbed/remote.cpp',
    'testbed/sender_scripts.cpp',
    'testbed/testbed.cpp',
    'testbed/testbed_run.cpp',
  )],
  'commands': [cold, files(
    'cli/console.cpp',
    'cli/experiment.cpp',
    'cli/flow_options.cpp',
    'cli/options.cpp',
    'cli/output.cpp',
    'cli/overwrite_guard.cpp',
    'doctor/doctor.cpp',
    'doctor/nic_checks.cpp',
    'doctor/port_trial.cpp',
    'lab/callers.cpp',
    'lab/delay_line.cpp',
    'lab/ip_commands.cpp',
    'lab/lab.cpp',
    'lab/network.cpp',
    'lab/receivers.cpp',
    'lab/router_configs.cpp',
    'lab/router_process.cpp',
    'lab/tcp_load.cpp',
    'traffic/reservations.cpp',
    'traffic/reverse_client.cpp',
    'traffic/reverse_order.cpp',
    'traffic/reverse_server.cpp',
    'traffic/wait_probes.cpp',
  )],
}
tools_libraries = []
foreach name, part : tools_parts
  tools_libraries += static_library(
    name,
    part[1],
    override_options: part[0],
    dependencies: tools_deps,
  )
endforeach
tools_dep = declare_dependency(link_with: tools_libraries, dependencies: tools_deps)

cli_sources = files(
  'cli/capture.cpp',
  'cli/doctor.cpp',
  'cli/hops.cpp',
  'cli/lab.cpp',
  'cli/main.cpp',
  'cli/operate.cpp',
  'cli/recv.cpp',
  'cli/report.cpp',
  'cli/send.cpp',
  'cli/send_options.cpp',
  'cli/send_result.cpp',
  'cli/show.cpp',
  'cli/show_tables.cpp',
  'cli/sim.cpp',
  'cli/top.cpp',
  'cli/trace.cpp',
)

model_sources = files(
  'model/admission.cpp',
  'model/answer.cpp',
  'model/batches.cpp',
  'model/bursty.cpp',
  'model/inputs.cpp',
  'model/markov.cpp',
  'model/mmpp.cpp',
  'model/model.cpp',
  'model/peaked_loss.cpp',
  'model/peaked_queue.cpp',
  'model/periodic.cpp',
  'model/print.cpp',
  'model/runs.cpp',
  'model/shed.cpp',
  'model/slotted_queue.cpp',
  'model/solve.cpp',
  'model/tandem.cpp',
  'model/trim.cpp',
)
model_deps = [tools_dep, eigen]
model_dep = declare_dependency(
  link_with: static_library(
    'model',
    model_sources,
    dependencies: model_deps,
    override_options: ['unity_size=6'],  # as one, they would take too long after a change
  ),
  dependencies: model_deps,
)

# What `load` sends and how it measures, free of DPDK.
load_portable_sources = files(
  'load/capacity.cpp',
  'load/collector.cpp',
  'load/frame_writer.cpp',
  'load/meter.cpp',
  'load/mix.cpp',
  'load/sequence.cpp',
  'load/timetable.cpp',
  'load/totals.cpp',
)
load_portable_dep = declare_dependency(
  link_with: static_library('load-portable', load_portable_sources, dependencies: tools_dep),
  dependencies: tools_dep,
)

load_sources = files(
  'load/far_end.cpp',
  'load/generator.cpp',
  'load/port.cpp',
  'load/reception.cpp',
  'load/rig.cpp',
  'load/station.cpp',
  'load/trial.cpp',
)
load_deps = [load_portable_dep, dataplane_dep]
load_dep = declare_dependency(
  link_with: static_library('load', load_sources, cpp_args: '-mtune=generic', dependencies: load_deps),
  dependencies: load_deps,
)

load_cli_sources = files(
  'cli/load.cpp',
  'cli/load_options.cpp',
  'cli/load_plan.cpp',
  'cli/load_result.cpp',
)

talk_sources = files(
  'talk/channel.cpp',
  'talk/codec.cpp',
  'talk/conference.cpp',
  'talk/encoding.cpp',
  'talk/lab_call.cpp',
  'talk/leg.cpp',
  'talk/listening_page.cpp',
  'talk/mixer.cpp',
  'talk/player.cpp',
  'talk/reception.cpp',
  'talk/reserve.cpp',
  'talk/rtcp.cpp',
  'talk/rtp.cpp',
  'talk/sdp.cpp',
  'talk/silence.cpp',
  'talk/sound_device.cpp',
  'talk/sound_file.cpp',
  'talk/speaker.cpp',
  'talk/srtp.cpp',
  'talk/talker.cpp',
  'talk/terminal.cpp',
)
talk_deps = [tools_dep, alsa, opus, sndfile, spandsp, speexdsp, srtp]
talk_dep = declare_dependency(
  link_with: static_library('talk', talk_sources, dependencies: talk_deps),
  dependencies: talk_deps,
)

talk_cli_sources = files(
  'cli/talk.cpp',
  'cli/talk_lab.cpp',
  'cli/talk_options.cpp',
  'cli/talk_result.cpp',
)
