#include "tools/mrbsctl/timing/view.h"

unsigned timing_view_rows(const struct timing_view *view, enum direction direction)
{
    return direction == DL ? view->timing.dl_rows : view->timing.ul_rows;
}

struct exchange timing_view_exchange(const struct timing_view *view, enum direction direction, unsigned row)
{
    if (direction == DL) {
        const struct dl_timing *dl = &view->timing.dl[row];
        const unsigned data = dl->amap + dl->data_delay;
        const unsigned again = data + timing_dl_round_trip(dl, &view->geometry, view->network.harq.tproc);
        return (struct exchange){{dl->amap, data, dl->amap + dl->feedback_delay, again}, dl->subframes};
    }
    const struct ul_timing *ul = &view->timing.ul[row];
    const unsigned feedback = ul->amap + ul->feedback_delay;
    return (struct exchange){{ul->amap, ul->amap + ul->data_delay, feedback, feedback + ul->data_delay},
                             ul->subframes};
}

enum direction timing_step_direction(enum direction direction, enum step step)
{
    if (step == STEP_FEEDBACK)
        return direction == DL ? UL : DL;
    return step == STEP_AMAP ? DL : direction;
}

unsigned timing_view_number(const struct timing_view *view, unsigned at, enum direction direction)
{
    return geometry_index(&view->geometry, at) - (direction == UL ? view->geometry.first_ul : 0);
}

double timing_view_round_trip_ms(const struct timing_view *view, const struct exchange *exchange)
{
    const unsigned subframes = exchange->at[STEP_RETRANSMISSION] - exchange->at[STEP_DATA];
    return subframes * (FRAME_US / 1e3) / view->geometry.subframes;
}

void timing_view_print_title(const struct timing_view *view, FILE *out)
{
    const struct cell_config *cell = &view->network.cell;
    const struct harq_config *harq = &view->network.harq;
    if (cell->duplex == DUPLEX_TDD)
        fprintf(out, "TDD %u:%u", cell->dl_subframes, cell->ul_subframes);
    else
        fprintf(out, "FDD, %u subframes", view->geometry.subframes);
    if (cell->legacy_subframes)
        fprintf(out, " with %u legacy", cell->legacy_subframes);
    fprintf(out, ", Tproc %u, A-MAP period %u%s%s", harq->tproc, view->timing.amap_period,
            harq->long_tti ? ", long TTI" : "", harq->timing == TIMING_TABLE ? ", UL from the table" : "");
}

static void print_row(const struct timing_view *view, enum direction direction, unsigned row, FILE *out)
{
    const struct exchange exchange = timing_view_exchange(view, direction, row);
    for (enum step step = 0; step < STEPS; step++) {
        const enum direction carrier = timing_step_direction(direction, step);
        const unsigned at = exchange.at[step];
        const unsigned frame = (unsigned)geometry_frame(&view->geometry, at);
        int used = fprintf(out, "  %s%u", carrier == DL ? "DL" : "UL", timing_view_number(view, at, carrier));
        if (exchange.subframes > 1 && (step == STEP_DATA || step == STEP_RETRANSMISSION))
            used += fprintf(out, "-%u", timing_view_number(view, at + exchange.subframes - 1, carrier));
        if (frame)
            used += fprintf(out, " +%u", frame);
        fprintf(out, "%*s", (step == STEP_RETRANSMISSION ? 17 : 12) - used, "");
    }
    fprintf(out, "  %g ms\n", timing_view_round_trip_ms(view, &exchange));
}

void timing_view_print(const struct timing_view *view, FILE *out)
{
    static const char *const headings[] = {"Downlink (a retransmission may also come later)", "Uplink"};
    timing_view_print_title(view, out);
    fputs("\n+N counts frames from the A-MAP's.\n", out);
    for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
        fprintf(out, "\n%s\n  A-MAP       Data        Feedback    Retransmission   Round trip\n",
                headings[direction]);
        for (unsigned row = 0; row < timing_view_rows(view, direction); row++)
            print_row(view, direction, row, out);
    }
}

static json_t *row_json(const struct timing_view *view, enum direction direction, unsigned row)
{
    const struct exchange exchange = timing_view_exchange(view, direction, row);
    int number[STEPS];
    int frame[STEPS];
    for (enum step step = 0; step < STEPS; step++) {
        number[step] =
            (int)timing_view_number(view, exchange.at[step], timing_step_direction(direction, step));
        frame[step] = (int)geometry_frame(&view->geometry, exchange.at[step]);
    }
    if (direction == DL)
        return json_pack("{si si si si}", "amap", number[STEP_AMAP], "data", number[STEP_DATA], "feedback",
                         number[STEP_FEEDBACK], "feedback_frame", frame[STEP_FEEDBACK]);
    return json_pack("{si si si si si}", "amap", number[STEP_AMAP], "data", number[STEP_DATA], "data_frame",
                     frame[STEP_DATA], "feedback_frame", frame[STEP_FEEDBACK], "retx_frame",
                     frame[STEP_RETRANSMISSION]);
}

json_t *timing_view_json(const struct timing_view *view)
{
    json_t *rows[DIRECTIONS] = {json_array(), json_array()};
    for (enum direction direction = DL; direction < DIRECTIONS; direction++)
        for (unsigned row = 0; row < timing_view_rows(view, direction); row++)
            json_array_append_new(rows[direction], row_json(view, direction, row));
    return json_pack("{si si si si si so so}", "subframes", view->geometry.subframes, "tproc",
                     view->network.harq.tproc, "amap_period", view->timing.amap_period, "dl_burst_subframes",
                     view->timing.dl[0].subframes, "ul_burst_subframes", view->timing.ul[0].subframes, "dl",
                     rows[DL], "ul", rows[UL]);
}
