/*
 * ACK channels: three tiles of two subcarriers by four symbols, each carrying one of eight orthogonal
 * vectors. They have no pilots; the receiver compares energies. No state; any thread.
 */
#pragma once

#include "phy/ofdm/grid.h"
#include "phy/ofdm/patch.h"

void tiles_send(const struct ofdm *ofdm, const struct patch *patch, const struct tile_signal *tiles,
                float gain, struct grid *grid);
struct signal_result tiles_receive(const struct ofdm *ofdm, const struct patch *patch,
                                   const struct tile_signal *tiles, const struct grid *grid);
