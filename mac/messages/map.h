/*
 * What a cell broadcasts in a subframe: a header at a fixed place, which points to the superframe header, if
 * there is one, and to the blocks of the A-MAP that follow it. Plain values; any thread.
 */
#pragma once

#include "mac/messages/ie.h"

enum {
    AIR_VERSION = 1,
    SFH_BYTES = 6,
    SFH_PRUS = 6,
    MAX_MAP_BLOCKS = 4,
    MAX_MAP_BLOCK_BYTES = 126,
    MAX_MAP_BLOCK_PRUS = 31,
    MAX_MAP_BYTES = MAX_MAP_BLOCKS * MAX_MAP_BLOCK_BYTES,
    MAX_MAP_IES = 64,
};

struct map_header {
    uint8_t pru; /* the first of the superframe header, or else of the first block */
    bool has_sfh;
    uint8_t extra_blocks;
    uint8_t block_prus;
    uint8_t block_words; /* of two bytes; 0: there is no A-MAP */
    bool qam16;
    bool skip_first, skip_last;
};

struct sfh {
    uint8_t version;
    uint16_t frame;
    uint8_t epoch;         /* changes when the cell starts afresh and has forgotten its stations */
    uint8_t settings;      /* a digest of those that all stations must share */
    uint8_t depth;         /* links between this cell and the base station */
    uint8_t ranging_delay; /* subframes to the ranging region; 0: none this time */
    uint8_t dl_access_subframes, ul_access_subframes;
};

struct map {
    struct map_header header;
    struct sfh sfh;
    unsigned count;
    struct ie ies[MAX_MAP_IES];
};

/* The parts of a broadcast. The blocks are MAP_FIRST_BLOCK and those after it. */
enum map_part { MAP_HEADER, MAP_SFH, MAP_FIRST_BLOCK };

void map_header_pack(const struct map_header *header, uint8_t bytes[HEADER_BYTES]);
/* False if it points outside the subframe. */
bool map_header_unpack(struct map_header *header, const uint8_t bytes[HEADER_BYTES],
                       const struct geometry *geometry, int64_t t);
unsigned map_blocks(const struct map_header *header);
size_t map_block_bytes(const struct map_header *header);
/* The signal that carries one part. `header` is not read for MAP_HEADER. */
struct signal map_signal(const struct map_header *header, unsigned cell, unsigned part, uint8_t *payload);

void sfh_pack(const struct sfh *sfh, uint8_t bytes[SFH_BYTES]);
void sfh_unpack(struct sfh *sfh, const uint8_t bytes[SFH_BYTES]);
uint8_t sfh_settings(const struct network_config *network);
struct allocation ranging_region(void);
/* How a ranging response names the subframe of the ranging that it answers. */
uint8_t ranging_superframe(const struct geometry *geometry, int64_t t);

/* Fills all of `size` bytes, and returns how many of them the IEs take. */
size_t map_pack_ies(const struct map *map, uint8_t *bytes, size_t size);
/* False if an IE is malformed or impossible for a map in subframe t. */
bool map_unpack_ies(struct map *map, const uint8_t *bytes, size_t size, const struct geometry *geometry,
                    int64_t t);
