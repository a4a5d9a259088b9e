#include "phy/codec/kernels/level.h"

const struct kernels KERNEL(kernels) = {
    .lanes = KERNEL_LANES,
    .crc = KERNEL(crc),
    .ctc_encode = KERNEL(ctc_encode),
    .ctc_aligned = &KERNEL(ctc_aligned),
    .ctc_packed = &KERNEL(ctc_packed),
    .arrange = KERNEL(arrange),
    .map = KERNEL(map),
    .demap = KERNEL(demap),
    .combine = KERNEL(combine),
    .viterbi = KERNEL(viterbi),
};
