#include "phy/codec/kernels/level.h"

const struct kernels KERNEL(kernels) = {
    .lanes = KERNEL_LANES,
    .ctc_encode = KERNEL(ctc_encode),
    .ctc_load = KERNEL(ctc_load),
    .ctc_half_iteration = KERNEL(ctc_half_iteration),
    .ctc_pack = KERNEL(ctc_pack),
    .arrange = KERNEL(arrange),
    .map = KERNEL(map),
    .demap = KERNEL(demap),
    .combine = KERNEL(combine),
    .viterbi = KERNEL(viterbi),
};
