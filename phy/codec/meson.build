# The kernels are compiled once for each CPU level. SIMDe carries them to any other processor.
cc.has_header('simde/x86/avx2.h', required: true)
kernel_sources = files('kernels/ctc_aligned.c', 'kernels/ctc_encode.c', 'kernels/ctc_packed.c',
  'kernels/demap.c', 'kernels/map.c', 'kernels/table.c', 'kernels/viterbi.c')
kernel_emulated_args = ['-DKERNEL_EMULATED', cc.get_supported_arguments('-Wno-psabi')]
kernel_levels = {'portable': ['-DKERNEL_LANES=32', kernel_emulated_args]}
if host_machine.cpu_family() == 'x86_64'
  kernel_avx2_args = ['-mavx2', '-mbmi', '-mbmi2']
  kernel_levels += {
    'avx2': ['-DKERNEL_LANES=32', kernel_avx2_args],
    'avx512': ['-DKERNEL_LANES=64', kernel_avx2_args, '-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512dq'],
  }
endif

kernel_libs = []
foreach level, args : kernel_levels
  kernel_libs += static_library('kernels_' + level, kernel_sources, include_directories: root_inc,
    c_args: ['-DKERNEL_LEVEL=' + level, args])
endforeach

codec_lib = static_library('codec',
  files('../cpu.c', 'burst.c', 'codec.c', 'control.c', 'convolutional.c', 'crc.c', 'ctc/code.c', 'ctc/decoder.c',
    'evidence.c', 'mapping/constellation.c', 'mapping/mapper.c', 'mapping/rate_match.c', 'mapping/stride.c',
    'randomizer.c'),
  link_whole: kernel_libs, dependencies: base_dep)
codec_dep = declare_dependency(link_with: codec_lib, dependencies: base_dep)
