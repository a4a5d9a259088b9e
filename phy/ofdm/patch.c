#include "phy/ofdm/patch.h"

#include <string.h>

#include "base/util.h"
#include "phy/ofdm/sequences.h"

enum { TILE_SYMBOLS = 4, SYMBOLS_FOR_INNER_PILOTS = 5 };

static void add_run(const struct ofdm *ofdm, struct patch *patch, unsigned pru, unsigned end)
{
    if (pru >= end)
        return;
    patch->runs[patch->run_count++] = (struct run){pru, end - pru, ofdm_bin(ofdm, pru)};
    patch->prus += end - pru;
}

static struct patch bare_patch(const struct signal *signal, const struct geometry *geometry, int64_t t,
                               unsigned first_symbol, unsigned symbols)
{
    const unsigned inset = symbols >= SYMBOLS_FOR_INNER_PILOTS;
    return (struct patch){
        .t = t,
        .first_symbol = first_symbol,
        .symbols = symbols,
        .streams = signal->kind == SIGNAL_BURST ? signal->burst.format.streams : 1,
        .pilot_symbols = {first_symbol + inset, first_symbol + symbols - 1 - inset},
        .pilot_offset = signal->cell % PILOT_SPACING,
        .pilot_swap = signal->cell / PILOT_SPACING % 2,
        .pilots = sequence_pilots(signal->cell, signal->direction, geometry_index(geometry, t)),
    };
}

static unsigned allocate(const struct ofdm *ofdm, const struct signal *signal, int64_t t,
                         struct allocation allocation, struct patch *patches)
{
    const struct geometry *geometry = &ofdm->geometry;
    if (!allocation_valid(geometry, t, signal->direction, &allocation))
        return 0;
    const unsigned middle = geometry->prus / 2;
    const unsigned end = allocation.pru + allocation.prus;
    for (unsigned part = 0; part < allocation.subframes; part++) {
        const unsigned first = part == 0 && allocation.skip_first;
        const unsigned cut = part + 1 == allocation.subframes && allocation.skip_last;
        const unsigned symbols = geometry->symbols[geometry_index(geometry, t + part)] - first - cut;
        patches[part] = bare_patch(signal, geometry, t + part, first, symbols);
        add_run(ofdm, &patches[part], allocation.pru, MIN(end, middle));
        add_run(ofdm, &patches[part], MAX(allocation.pru, middle), end);
    }
    return allocation.subframes;
}

static bool is_modulation(enum modulation modulation)
{
    return modulation == QPSK || modulation == QAM16 || modulation == QAM64;
}

static bool is_sound(const struct geometry *geometry, const struct signal *signal)
{
    switch (signal->kind) {
    case SIGNAL_HEADER:
        return signal->control.payload && signal->cell < geometry->prus / 2;
    case SIGNAL_CONTROL:
        return signal->control.payload && signal->control.bytes <= MAX_CONTROL_BYTES &&
               is_modulation(signal->control.modulation) && signal->allocation.subframes == 1;
    case SIGNAL_BURST:
        return signal->burst.format.streams >= 1 && signal->burst.format.streams <= geometry->antennas &&
               (!signal->burst.payload || (burst_size_valid(signal->burst.format.size) &&
                                           is_modulation(signal->burst.format.modulation)));
    case SIGNAL_TILES:
        return signal->tiles.channel < ACK_REGION_CHANNELS;
    default:
        return signal->kind <= SIGNAL_RANGING;
    }
}

unsigned patches_of(const struct ofdm *ofdm, const struct signal *signal, int64_t t,
                    struct patch patches[MAX_SUBFRAMES])
{
    const struct geometry *geometry = &ofdm->geometry;
    if (t < 0 || signal->cell >= MAX_CELLS || signal->direction >= DIRECTIONS ||
        !geometry_carries(geometry, t, signal->direction) || !is_sound(geometry, signal))
        return 0;
    const unsigned symbols = geometry->symbols[geometry_index(geometry, t)];
    const struct allocation *asked = &signal->allocation;
    unsigned count = 1;
    switch (signal->kind) {
    case SIGNAL_PREAMBLE:
    case SIGNAL_EARLY_AMBLE:
    case SIGNAL_LATE_AMBLE:
        patches[0] = bare_patch(signal, geometry, t, signal->kind == SIGNAL_LATE_AMBLE ? symbols - 1 : 0, 1);
        break;
    case SIGNAL_HEADER:
        patches[0] = bare_patch(signal, geometry, t, 1, symbols - 2);
        add_run(ofdm, patches, signal->cell, signal->cell + 1U);
        add_run(ofdm, patches, geometry->prus - 1 - signal->cell, geometry->prus - signal->cell);
        break;
    case SIGNAL_TILES:
        count = allocate(ofdm, signal, t, (struct allocation){asked->pru, ACK_REGION_PRUS, 1, true, false},
                         patches);
        patches[0].symbols = TILE_SYMBOLS;
        break;
    case SIGNAL_RANGING:
        count = allocate(
            ofdm, signal, t,
            (struct allocation){asked->pru, RANGING_PRUS, 1, asked->skip_first, asked->skip_last}, patches);
        break;
    default:
        count = allocate(ofdm, signal, t, *asked, patches);
    }
    return count;
}

struct comb patch_comb(const struct patch *patch, unsigned symbol)
{
    if (symbol != patch->pilot_symbols[0] && symbol != patch->pilot_symbols[1])
        return (struct comb){0, 0};
    if (patch->streams == 2)
        return (struct comb){patch->pilot_offset, PILOT_SPACING};
    const unsigned first_pilot = symbol != patch_pilot_symbol(patch, 0, 0);
    return (struct comb){patch->pilot_offset + first_pilot * PILOT_SPACING, 2 * PILOT_SPACING};
}

/* Inlined with a constant period and size, each copy between two pilots is a move or two. */
static inline __attribute__((always_inline)) size_t
copy_gaps(unsigned first, size_t period, size_t size, bool spread, char *to, const char *from, size_t count)
{
    const size_t teeth = count / period;
    memcpy(to, from, first * size);
    to += first * size;
    from += first * size;
    for (size_t tooth = 1; tooth < teeth; tooth++) {
        memcpy(to + spread * size, from + !spread * size, (period - 1) * size);
        to += (period - !spread) * size;
        from += (period - spread) * size;
    }
    memcpy(to + spread * size, from + !spread * size, (period - 1 - first) * size);
    return count - teeth;
}

static inline __attribute__((always_inline)) size_t copy_data(struct comb comb, size_t size, bool spread,
                                                              void *to, const void *from, size_t count)
{
    if (comb.period == PILOT_SPACING)
        return copy_gaps(comb.first, PILOT_SPACING, size, spread, to, from, count);
    if (comb.period == 2 * PILOT_SPACING)
        return copy_gaps(comb.first, 2 * PILOT_SPACING, size, spread, to, from, count);
    memcpy(to, from, count * size);
    return count;
}

size_t comb_spread(struct comb comb, cf32 *tones, const cf32 *data, size_t count)
{
    return copy_data(comb, sizeof *data, true, tones, data, count);
}

size_t comb_gather(struct comb comb, cf32 *data, const cf32 *tones, size_t count)
{
    return copy_data(comb, sizeof *data, false, data, tones, count);
}

size_t comb_gather_reals(struct comb comb, float *data, const float *tones, size_t count)
{
    return copy_data(comb, sizeof *data, false, data, tones, count);
}
