#include "daemon/lab/traffic/ledger.h"

#include <stdatomic.h>

/* A fate is two flags under the packet's lap of the window. No packet has lap 0. */
enum { DELIVERED = 1, GIVEN_UP = 2, FLAGS = 3, LAP_SHIFT = 2, LAPS = 63, UNKNOWN = -1 };

static uint8_t fresh_fate(uint32_t number)
{
    return (uint8_t)((number / LEDGER_WINDOW % LAPS + 1) << LAP_SHIFT);
}

/* Sets a flag and returns the flags as they were, or UNKNOWN for a packet outside the window. */
static int mark(struct ledger *ledger, uint32_t number, uint8_t flag)
{
    _Atomic uint8_t *fate = &ledger->fates[number % LEDGER_WINDOW];
    if ((atomic_load(fate) & ~FLAGS) != fresh_fate(number))
        return UNKNOWN;
    return atomic_fetch_or(fate, flag) & FLAGS;
}

uint32_t ledger_open(struct ledger *ledger)
{
    ledger->offered++;
    atomic_store(&ledger->fates[ledger->next_number % LEDGER_WINDOW], fresh_fate(ledger->next_number));
    return ledger->next_number;
}

void ledger_close(struct ledger *ledger, bool accepted)
{
    if (accepted)
        ledger->next_number++;
    else
        ledger->dropped++;
}

void ledger_give_up(struct ledger *ledger, uint32_t number)
{
    if (mark(ledger, number, GIVEN_UP) == 0)
        ledger->dropped++;
}

bool ledger_deliver(struct ledger *ledger, uint32_t number)
{
    const int before = mark(ledger, number, DELIVERED);
    if (before == UNKNOWN || before & DELIVERED) {
        ledger->duplicated++;
        return false;
    }
    /* Its sender gave up because the acknowledgement was lost, not the packet. */
    if (before & GIVEN_UP)
        ledger->dropped--;
    ledger->delivered++;
    const int32_t ahead = (int32_t)(number - ledger->expected_number);
    ledger->skipped += ahead < 0 ? -1 : ahead;
    if (ahead < 0)
        ledger->reordered++;
    else
        ledger->expected_number = number + 1;
    return true;
}
