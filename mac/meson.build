subdir('timing')

crypto_dep = dependency('libcrypto')
mac_sources = files(
  'core.c', 'mac.c',
  'harq/agenda.c', 'harq/codes.c', 'harq/process.c', 'harq/store.c', 'harq/tunnel.c',
  'link/arq_receiver.c', 'link/arq_sender.c', 'link/connection.c', 'link/queue.c', 'link/security.c',
  'messages/entry.c', 'messages/fields.c', 'messages/ie.c', 'messages/map.c', 'messages/pdu.c',
  'messages/relay_map.c', 'messages/report.c',
  'network/hearing.c', 'network/network.c', 'network/quality.c', 'network/registrar.c', 'network/reports.c',
  'roles/membership.c', 'roles/server.c', 'roles/subscriber.c', 'roles/survey.c', 'roles/terminal.c',
  'sched/ack_regions.c', 'sched/admission.c', 'sched/calendar.c', 'sched/control.c', 'sched/draft.c',
  'sched/grid.c', 'sched/job.c', 'sched/lanes.c', 'sched/offer.c', 'sched/relay_frames.c', 'sched/room.c',
  'sched/round.c', 'sched/scheduler.c', 'sched/steps.c', 'sched/target.c', 'sched/verdict.c', 'sched/zones.c')
mac_lib = static_library('mac', mac_sources, dependencies: [timing_dep, crypto_dep])
mac_dep = declare_dependency(link_with: mac_lib, dependencies: [timing_dep, crypto_dep])
