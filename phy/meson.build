subdir('codec')

# The loops over subcarriers are compiled once for each CPU level; one lane is plain C.
dsp_levels = {'portable': ['-DDSP_LANES=1']}
if host_machine.cpu_family() == 'x86_64'
  dsp_avx2_args = ['-mavx2', '-mfma', '-ffp-contract=fast']
  dsp_levels += {
    'avx2': ['-DDSP_LANES=8', dsp_avx2_args],
    'avx512': ['-DDSP_LANES=16', dsp_avx2_args, '-mavx512f', '-mavx512vl', '-mavx512dq'],
  }
endif
dsp_libs = []
foreach level, args : dsp_levels
  dsp_libs += static_library('dsp_' + level, 'dsp/dsp.c', include_directories: root_inc,
    c_args: ['-DDSP_TABLE=dsp_' + level, args])
endforeach

phy_deps = [codec_dep, fftw_dep, liquid_dep, threads_dep]
phy_lib = static_library('phy',
  files('phy.c', 'receive.c', 'transmit.c', 'dsp/statistics.c', 'estimate/basis.c', 'estimate/estimator.c',
    'ofdm/grid.c', 'ofdm/ofdm.c', 'ofdm/patch.c', 'ofdm/sequences.c', 'ofdm/shaper.c', 'signals/coded.c',
    'signals/ranging.c', 'signals/tiles.c', 'sync/measure.c', 'sync/reference.c',
    'sync/search.c', 'sync/tracker.c'),
  link_whole: dsp_libs, dependencies: phy_deps)
phy_dep = declare_dependency(link_with: phy_lib, dependencies: phy_deps)
