#include "mac/core.h"

enum { EARLY_AMBLE_FRAME = 1, LATE_AMBLE_FRAME = 3 };

void core_event(const struct core *core, const struct mac_event *event)
{
    if (core->setup.host.event)
        core->setup.host.event(core->setup.host.context, event);
}

void core_notice(const struct core *core, const char *text)
{
    core_event(core, &(struct mac_event){.kind = MAC_NOTICE, .t = core->now, .text = text});
}

void core_send(struct core *core, struct plan *plan, const struct signal *signal)
{
    if (plan->count < MAX_SIGNALS)
        plan->signals[plan->count++] = *signal;
    else
        core->counters.signals_shed++;
}

void core_listen(struct core *core, struct plan *plan, const struct signal *signal,
                 const struct action *action)
{
    if (plan->count < MAX_SIGNALS)
        core->heard[plan->count] = *action;
    core_send(core, plan, signal);
}

uint8_t *scratch_take(struct core *core, struct scratch *scratch, size_t bytes)
{
    if (bytes > SCRATCH_BYTES - scratch->used) {
        core->counters.signals_shed++;
        return NULL;
    }
    scratch->used += bytes;
    return scratch->bytes + scratch->used - bytes;
}

void core_send_at(struct core *core, int64_t t, const struct action *action)
{
    if (t >= core->now + core->lead && !agenda_add(&core->to_send, t, action))
        core->counters.signals_shed++;
}

void core_listen_at(struct core *core, int64_t t, const struct action *action)
{
    if (t >= core->now && !agenda_add(&core->to_hear, t, action))
        core->counters.signals_shed++;
}

bool core_is_amble_subframe(const struct core *core, int64_t t, enum signal_kind amble)
{
    const struct geometry *geometry = &core->geometry;
    const int64_t frame = geometry_frame(geometry, t) % SUPERFRAME_FRAMES;
    const unsigned index = geometry_index(geometry, t);
    if (amble == SIGNAL_EARLY_AMBLE)
        return frame == EARLY_AMBLE_FRAME && index == geometry->first_dl + core->amap_period;
    return frame == LATE_AMBLE_FRAME && index == geometry->dl_subframes - 1;
}

struct signal reference_signal(const struct geometry *geometry, enum signal_kind kind, unsigned cell)
{
    return (struct signal){
        .kind = kind,
        .direction = DL,
        .cell = (uint8_t)cell,
        .allocation = {.prus = (uint8_t)geometry->prus, .subframes = 1},
    };
}
