#include "mac/network/reports.h"

#include "mac/link/liveness.h"
#include "mac/network/hearing.h"

#define TARGET_UL_SNR_DB 33.0F /* more gains nothing, and drowns weak stations on the PRUs beside it */

enum { MAX_ENTERING = 16, POWER_STEP_DB = 3, LIVENESS_MARGIN_FRAMES = 8 };

/* The listener's place among the cell's servers, 0 for a lone one, or -1 if it is none of them. */
static int server_place(const struct cell *cell, unsigned listener)
{
    const struct cell *lone = cell_has_parent_server(cell) ? cell->parent : cell;
    if (!lone->group && listener == (lone->relay ? lone->relay->id : 0U))
        return cell->group ? PARENT_MEMBER : 0;
    for (int i = 0; i < MAX_GROUP_MEMBERS; i++)
        if (cell->members[i] && cell->members[i]->id == listener)
            return i;
    return -1;
}

void reports_note_alive(const struct network *network, struct node *node)
{
    const struct core *core = network->core;
    const unsigned links = node_links(node);
    if (node->state == NODE_ENTERING)
        node->deadline = node->ranged_at + core_frames(core, entry_frames(links) + answer_frames(links));
    else
        node->deadline =
            core->now + core_frames(core, liveness_frames(node->poll_frames) + LIVENESS_MARGIN_FRAMES);
}

static struct node *ranged_before(const struct cell *cell, const struct record *record, int64_t t)
{
    for (struct node *node = TAILQ_FIRST(&cell->nodes); node; node = TAILQ_NEXT(node, in_cell))
        if (node->state == NODE_ENTERING && node->ranging_subject == record->subject && node->ranged_at == t)
            return node;
    return NULL;
}

static void take_ranging(struct network *network, const struct record *record, int64_t t)
{
    const struct core *core = network->core;
    struct cell *cell = &network->cells[record->subject / RANGING_CODES];
    const int place = cell_active(cell, t) ? server_place(cell, record->listener) : -1;
    if (place < 0)
        return;
    struct node *node = ranged_before(cell, record, t);
    if (!node) {
        node = cell->entering < MAX_ENTERING ? network_add_node(network, cell) : NULL;
        if (!node)
            return;
        node->ranging_subject = record->subject;
        node->ranged_at = t;
        node->response_due = true;
        node->deadline = core->now + core_frames(core, 2 * answer_frames(node_links(node)));
        node->quality.snr_db[0] = -INFINITY;
    }
    const float snr_db = snr_decode(record->snr);
    if (node->response_due && snr_db > node->quality.snr_db[0]) {
        node->quality.snr_db[0] = snr_db;
        node->advance_samples = record->delay_samples;
    }
    if (cell->group)
        hearing_take_member(network, node, (unsigned)place, record, t);
    else
        hearing_refresh(network, node);
}

/* Polls carry absolute values, so a lost one does no harm; a change waits until reports show the last. */
static void steer_uplink(const struct core *core, struct node *node, const struct record *record)
{
    struct quality *quality = &node->quality;
    quality_take_ul_snr(quality, snr_decode(record->snr));
    node->lateness_samples += 0.2F * ((float)record->delay_samples - node->lateness_samples);
    const float excess_db = quality->snr_db[0] + quality->ul_bias_db - TARGET_UL_SNR_DB;
    const int cut_db = (int)CLAMP(excess_db, 0, MAX_POWER_CUT_DB);
    const bool wrong_power = abs(cut_db - (int)quality->power_cut_db) >= POWER_STEP_DB;
    const bool wrong_advance = fabsf(node->lateness_samples) > (float)core->geometry.fft_size / 128;
    if (wrong_power)
        quality->power_cut_db = (unsigned)cut_db;
    if (wrong_advance) {
        node->advance_samples = CLAMP(node->advance_samples + (int)lroundf(node->lateness_samples),
                                      -MAX_ADVANCE_SAMPLES, MAX_ADVANCE_SAMPLES);
        node->lateness_samples = 0;
    }
    if (wrong_power || wrong_advance)
        node->settled_at = core->now + core_frames(core, 2 * node_links(node) + 2 * node->poll_frames + 2);
}

static void take_report(struct network *network, const struct record *record, int64_t t)
{
    struct node *node = record->subject <= MAX_STATIONS ? &network->nodes[record->subject] : NULL;
    const int place = node && node->state >= NODE_ENTERING ? server_place(node->cell, record->listener) : -1;
    if (place < 0 || t <= node->ranged_at)
        return;
    const struct relay_group *group = node->cell->group;
    if (group && t >= node->settled_at)
        hearing_take_member(network, node, (unsigned)place, record, t);
    const bool chief = !group || (unsigned)place == hearing_best_listener(node);
    if (chief)
        quality_take_control(&node->quality, record->kind == RECORD_REPORT);
    if (record->kind != RECORD_REPORT)
        return;

    reports_note_alive(network, node);
    demand_report(&node->demand, backlog_decode(record->report.backlog), t);
    if (record->report.snr)
        quality_take_report(&node->quality, snr_decode(record->report.snr),
                            snr_decode(record->report.two_stream_snr));
    if (chief && node->quality.reported && t >= node->settled_at)
        steer_uplink(network->core, node, record);
    /* A transparent group's mobile measures the base station, but its data comes from the members. */
    if (group && group->preamble == GROUP_NO_PREAMBLE && node->members.reported_at[node->members.designated])
        node->quality.dl_bias_db = node->members.snr_db[node->members.designated] - node->quality.snr_db[0];
}

void reports_take(struct network *network, const struct record *record)
{
    const int64_t now = network->core->now;
    const int64_t t = now - (int64_t)((uint64_t)(now - record->time) % (1U << RECORD_TIME_BITS));
    if (record->kind == RECORD_RANGING)
        take_ranging(network, record, t);
    else
        take_report(network, record, t);
}
