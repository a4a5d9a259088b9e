#include "mac/harq/agenda.h"

#include <stdlib.h>
#include <string.h>

bool agenda_init(struct agenda *agenda, unsigned capacity)
{
    agenda->capacity = capacity;
    agenda->items = calloc(capacity, sizeof *agenda->items);
    if (agenda->items)
        agenda_clear(agenda);
    return agenda->items != NULL;
}

void agenda_free(struct agenda *agenda)
{
    free(agenda->items);
}

void agenda_clear(struct agenda *agenda)
{
    memset(agenda->subframes, 0, sizeof agenda->subframes);
    for (unsigned i = 0; i < agenda->capacity; i++)
        agenda->items[i].next = i + 1 < agenda->capacity ? &agenda->items[i + 1] : NULL;
    agenda->free = agenda->items;
}

bool agenda_add(struct agenda *agenda, int64_t t, const struct action *action)
{
    struct agenda_item *item = agenda->free;
    if (!item)
        return false;
    agenda->free = item->next;
    *item = (struct agenda_item){.action = *action, .t = t};
    const unsigned slot = t % AGENDA_SUBFRAMES;
    if (agenda->subframes[slot].first)
        agenda->subframes[slot].last->next = item;
    else
        agenda->subframes[slot].first = item;
    agenda->subframes[slot].last = item;
    return true;
}

bool agenda_take(struct agenda *agenda, int64_t t, struct action *action)
{
    struct agenda_item **first = &agenda->subframes[t % AGENDA_SUBFRAMES].first;
    while (*first) {
        struct agenda_item *item = *first;
        *first = item->next;
        item->next = agenda->free;
        agenda->free = item;
        if (item->t == t) {
            *action = item->action;
            return true;
        }
    }
    return false;
}
