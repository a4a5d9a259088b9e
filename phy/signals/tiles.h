/*
 * ACK channels: three tiles of two subcarriers by four symbols, each carrying one of eight orthogonal
 * vectors. They have no pilots; the receiver compares energies. No state; any thread.
 */
#pragma once

#include "phy/ofdm/grid.h"
#include "phy/ofdm/patch.h"

enum { TILE_VECTORS = 8 };

/* Each vector's energy in each tile of a region, summed over antennas. All its channels share this. */
struct tile_region {
    float energies[ACK_REGION_CHANNELS][ACK_REGION_PRUS][TILE_VECTORS];
    float noise_floor;
};

void tiles_send(const struct ofdm *ofdm, const struct patch *patch, const struct tile_signal *tiles,
                float gain, struct grid *grid);
void tiles_correlate(const struct ofdm *ofdm, const struct patch *patch, const struct grid *grid,
                     struct tile_region *region);
struct signal_result tiles_receive(const struct ofdm *ofdm, const struct tile_region *region,
                                   const struct tile_signal *tiles);
