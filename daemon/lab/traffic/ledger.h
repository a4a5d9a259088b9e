/*
 * What became of a flow's latest packets, and the totals. It starts zeroed and owns no memory. The source's
 * thread opens packets and the destination's delivers them; any thread may give one up, or read. The totals
 * do not depend on the order in which different threads call.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* More packets than the MACs on a flow's way can hold. */
enum { LEDGER_WINDOW = 1 << 16 };

struct ledger {
    _Atomic uint64_t offered, delivered, duplicated, corrupted, reordered;
    _Atomic int64_t dropped;
    _Atomic int64_t skipped;  /* not delivered, though a later packet has been */
    uint32_t next_number;     /* the source's */
    uint32_t expected_number; /* the destination's: one past the highest so far */
    _Atomic uint8_t fates[LEDGER_WINDOW];
};

/* Counts a packet as offered and gives its number. Follow it with ledger_close. */
uint32_t ledger_open(struct ledger *ledger);
/* A refused packet is dropped, and its number goes to the next one. */
void ledger_close(struct ledger *ledger, bool accepted);
void ledger_give_up(struct ledger *ledger, uint32_t number);
/* For an intact packet. True the first time that it arrives. */
bool ledger_deliver(struct ledger *ledger, uint32_t number);
