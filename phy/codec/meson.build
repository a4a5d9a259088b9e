# The turbo decoder is compiled once for each CPU level. SIMDe carries its portable build to any processor.
cc.has_header('simde/x86/sse2.h', required: true)
kernel_shared = files('kernels/ctc_aligned.c', 'kernels/ctc_packed.c', 'kernels/table.c')
# Tracking the variables of the unrolled trellis would triple the time that a sanitizer's build takes.
kernel_args = get_option('b_sanitize') == 'none' ? [] : ['-g1', '-fno-sanitize-address-use-after-scope']
kernel_libs = [static_library('kernels_portable', kernel_shared,
  'kernels/portable/crc.c', 'kernels/portable/ctc_encode.c', 'kernels/portable/mapping.c', 'kernels/portable/viterbi.c',
  include_directories: root_inc, c_args: ['-DKERNEL_LEVEL=portable', '-DKERNEL_LANES=32', kernel_args])]
if host_machine.cpu_family() == 'x86_64'
  kernel_levels = {
    'avx2': ['-DKERNEL_LANES=32'],
    'avx512': ['-DKERNEL_LANES=64', '-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512dq'],
  }
  foreach level, args : kernel_levels
    kernel_libs += static_library('kernels_' + level, kernel_shared,
      'kernels/x86/crc.c', 'kernels/x86/ctc_encode.c', 'kernels/x86/demap.c', 'kernels/x86/map.c',
      'kernels/x86/viterbi.c',
      include_directories: root_inc,
      c_args: ['-DKERNEL_LEVEL=' + level, '-DKERNEL_X86', '-mavx2', '-mbmi', '-mbmi2', '-mpclmul', args, kernel_args])
  endforeach
endif

codec_lib = static_library('codec',
  files('../cpu.c', 'burst.c', 'codec.c', 'control.c', 'convolutional.c', 'crc.c', 'ctc/code.c', 'ctc/decoder.c',
    'evidence.c', 'mapping/constellation.c', 'mapping/mapper.c', 'mapping/rate_match.c', 'mapping/stride.c',
    'randomizer.c'),
  link_whole: kernel_libs, dependencies: base_dep)
codec_dep = declare_dependency(link_with: codec_lib, dependencies: base_dep)
