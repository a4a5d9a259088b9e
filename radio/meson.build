# The air alone, with neither UHD nor ZeroMQ to load. Fused arithmetic would make it differ between hosts.
air_lib = static_library('air',
  files('kernels.c', 'air/air.c', 'air/build.c', 'air/carry.c', 'air/emission.c', 'air/frontend.c',
    'air/hub.c', 'air/link.c', 'air/noise.c'),
  c_args: ['-ffp-contract=off', '-fno-trapping-math'],
  dependencies: [base_dep, liquid_dep])
air_dep = declare_dependency(link_with: air_lib, dependencies: [base_dep, liquid_dep])

zmq_dep = dependency('libzmq')

# What a station needs to reach an air in another process. The virtual USRP links it too.
air_client_lib = static_library('air_client',
  files('resampler.c', 'remote/client.c', 'remote/socket.c', 'remote/wire.c'),
  dependencies: [air_dep, zmq_dep])
air_client_dep = declare_dependency(link_with: air_client_lib, dependencies: [air_dep, zmq_dep])

sigmf_deps = [base_dep, jansson_dep, dependency('libcrypto')]
sigmf_lib = static_library('sigmf', files('sigmf/meta.c', 'sigmf/reader.c', 'sigmf/recorder.c'),
  dependencies: sigmf_deps)
sigmf_dep = declare_dependency(link_with: sigmf_lib, dependencies: sigmf_deps)

uhd_dep = dependency('uhd', include_type: 'system')
radio_deps = [air_client_dep, sigmf_dep, uhd_dep]
radio_lib = static_library('radio',
  files('delay.c', 'meter.c', 'radio.c', 'air/server.c', 'drivers/file.c', 'drivers/remote.c',
    'drivers/virtual.c', 'uhd/clock.c', 'uhd/control.c', 'uhd/driver.c', 'uhd/frontend.c', 'uhd/models.c',
    'uhd/receive.c', 'uhd/transmit.c'),
  dependencies: radio_deps)
radio_dep = declare_dependency(link_with: radio_lib, dependencies: radio_deps)
