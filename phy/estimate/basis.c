#include "phy/estimate/basis.h"

#include <pthread.h>

/*
 * Enough shapes for echoes 3.5 us either side of the mean delay, and for the strong ones' Doppler; the pilots
 * left over measure the noise. The shapes are polynomials in sin(bend * x): unbent, those of high degree
 * would swing wildly beyond the outer pilots.
 */
static const struct {
    unsigned still, moving, smooth;
    double bend;
} sizes[CHUNK_PRUS] = {
    {3, 1, 1, 0.3}, {5, 3, 2, 0.5}, {8, 4, 2, 0.7}, {10, 5, 3, 0.8}, {12, 7, 3, 0.9}, {14, 8, 4, 0.9},
};

static struct basis bases[CHUNK_PRUS][PILOT_SPACING];

struct shape {
    double mean[CHUNK_TONES], slope[CHUNK_TONES];
};

static double at_pilot(const struct shape *shape, unsigned offset, unsigned pilot)
{
    const unsigned tone = offset + pilot * PILOT_SPACING;
    return shape->mean[tone] + (pilot % 2 ? shape->slope[tone] : -shape->slope[tone]);
}

static double overlap(const struct shape *a, const struct shape *b, unsigned offset, unsigned pilots)
{
    double sum = 0;
    for (unsigned pilot = 0; pilot < pilots; pilot++)
        sum += at_pilot(a, offset, pilot) * at_pilot(b, offset, pilot);
    return sum;
}

static void add_shape(struct shape *to, const struct shape *from, double gain)
{
    for (unsigned tone = 0; tone < CHUNK_TONES; tone++) {
        to->mean[tone] += gain * from->mean[tone];
        to->slope[tone] += gain * from->slope[tone];
    }
}

static void store(struct basis *basis, unsigned index, const struct shape *shape, unsigned offset)
{
    for (unsigned tone = 0; tone < basis->tones; tone++) {
        basis->mean[index][tone] = (float)shape->mean[tone];
        basis->slope[index][tone] = (float)shape->slope[tone];
    }
    for (unsigned pilot = 0; pilot < basis->pilots; pilot++)
        basis->by_pilot[pilot][index] = basis->at_pilots[index][pilot] =
            (float)at_pilot(shape, offset, pilot);
}

/* Gram-Schmidt over Chebyshev polynomials. */
static void build(struct basis *basis, unsigned prus, unsigned offset)
{
    const double bend = sizes[prus - 1].bend;
    basis->pilots = prus * PRU_PILOTS;
    basis->tones = prus * PRU_SUBCARRIERS;
    basis->still = sizes[prus - 1].still;
    basis->shapes = basis->still + sizes[prus - 1].moving;
    basis->smooth = sizes[prus - 1].smooth;
    struct shape done[MAX_SHAPES] = {0};
    for (unsigned index = 0; index < basis->shapes; index++) {
        const bool still = index < basis->still;
        const unsigned degree = still ? index : index - basis->still;
        struct shape shape = {0};
        for (unsigned tone = 0; tone < basis->tones; tone++) {
            const double x = (2.0 * tone + 1) / basis->tones - 1;
            (still ? shape.mean : shape.slope)[tone] = cos(degree * acos(sin(bend * x) / sin(bend)));
        }
        for (unsigned other = 0; other < index; other++)
            add_shape(&shape, &done[other], -overlap(&shape, &done[other], offset, basis->pilots));
        add_shape(&done[index], &shape, 1 / sqrt(overlap(&shape, &shape, offset, basis->pilots)));
        store(basis, index, &done[index], offset);
    }
}

static void build_all(void)
{
    for (unsigned prus = 1; prus <= CHUNK_PRUS; prus++)
        for (unsigned offset = 0; offset < PILOT_SPACING; offset++)
            build(&bases[prus - 1][offset], prus, offset);
}

void basis_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_all);
}

const struct basis *basis_of(unsigned prus, unsigned pilot_offset)
{
    return &bases[prus - 1][pilot_offset];
}
