/* The frame diagram: subframes across, one exchange a line. */
#include "base/util.h"
#include "tools/mrbsctl/timing/view.h"

/* In pixels. */
enum {
    LEFT = 84,
    RIGHT = 72,
    TOP = 100,
    COLUMN = 30,
    LINE = 26,
    BOX = 18,
    GAP = 14,
    BOTTOM = 16,
    MIN_WIDTH = 640
};

static const struct {
    const char *name, *letter, *style;
} steps[STEPS] = {
    {"A-MAP", "A", "amap"},
    {"Data", "D", "data"},
    {"Feedback", "F", "feedback"},
    {"Retransmission", "R", "again"},
};

static const char style[] = "<style>"
                            "text{font:12px sans-serif;fill:#222;text-anchor:middle}"
                            ".start{text-anchor:start}.bold{font-weight:bold}.small{font-size:10px}"
                            ".letter{fill:#fff;font-weight:bold;font-size:11px}"
                            ".dl{fill:#e8f0fa}.ul{fill:#fdf1df}.both{fill:#f1f2f4}.legacy{fill:#d9d9d9}"
                            ".amap{fill:#555}.data{fill:#0072b2}.feedback{fill:#c4500a}.again{fill:#00805e}"
                            "line{stroke:#888}"
                            "</style>\n";

static unsigned count_frames(const struct timing_view *view)
{
    unsigned end = 0;
    for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
        for (unsigned row = 0; row < timing_view_rows(view, direction); row++) {
            const struct exchange exchange = timing_view_exchange(view, direction, row);
            end = MAX(end, exchange.at[STEP_RETRANSMISSION] + exchange.subframes);
        }
    }
    return DIV_CEIL(end, view->geometry.subframes);
}

static unsigned column_x(unsigned t)
{
    return LEFT + t * COLUMN;
}

static void draw_frames(const struct timing_view *view, unsigned frames, unsigned bottom, FILE *out)
{
    const struct geometry *geometry = &view->geometry;
    const bool tdd = geometry->duplex == DUPLEX_TDD;
    for (unsigned t = 0; t < frames * geometry->subframes; t++) {
        const bool ul = geometry_carries(geometry, t, UL);
        const char *fill = !tdd ? "both" : ul ? "ul" : geometry_carries(geometry, t, DL) ? "dl" : "legacy";
        const char *prefix = !tdd ? "" : ul ? "UL" : "DL";
        fprintf(out, "<rect class='%s' x='%u' y='%d' width='%d' height='%u'/>", fill, column_x(t), TOP - LINE,
                COLUMN - 1, bottom - TOP + LINE);
        fprintf(out, "<text class='small' x='%u' y='%d'>%s%u</text>\n", column_x(t) + COLUMN / 2, TOP - 10,
                prefix, timing_view_number(view, t, ul ? UL : DL));
    }
    for (unsigned frame = 0; frame <= frames; frame++) {
        const unsigned x = column_x(frame * geometry->subframes);
        fprintf(out, "<line x1='%u' x2='%u' y1='%d' y2='%u'/>\n", x, x, TOP - LINE - BOX, bottom);
        if (frame < frames)
            fprintf(out, "<text x='%u' y='%d'>Frame %u</text>\n", x + geometry->subframes * COLUMN / 2,
                    TOP - LINE - 6, frame);
    }
}

static void draw_box(enum step step, unsigned x, unsigned middle, unsigned width, FILE *out)
{
    fprintf(out, "<rect class='%s' x='%u' y='%u' width='%u' height='%d' rx='3'/>", steps[step].style, x,
            middle - BOX / 2, width, BOX);
    fprintf(out, "<text class='letter' x='%u' y='%u'>%s</text>\n", x + width / 2, middle + 4,
            steps[step].letter);
}

static void draw_exchange(const struct timing_view *view, const struct exchange *exchange, unsigned middle,
                          unsigned right, FILE *out)
{
    fprintf(out, "<line x1='%u' x2='%u' y1='%u' y2='%u'/>\n", column_x(exchange->at[STEP_AMAP]) + COLUMN / 2,
            column_x(exchange->at[STEP_RETRANSMISSION]) + COLUMN / 2, middle, middle);
    /* An A-MAP shares a subframe with the DL data that it announces. */
    const unsigned share = exchange->at[STEP_AMAP] == exchange->at[STEP_DATA] ? COLUMN / 2 - 1 : 0;
    for (enum step step = 0; step < STEPS; step++) {
        const bool burst = step == STEP_DATA || step == STEP_RETRANSMISSION;
        const unsigned width = (burst ? exchange->subframes : 1) * COLUMN - 3;
        draw_box(step, column_x(exchange->at[step]) + 1 + (step == STEP_DATA ? share : 0), middle,
                 width - (step <= STEP_DATA ? share : 0), out);
    }
    fprintf(out, "<text x='%u' y='%u'>%g ms</text>\n", right + RIGHT / 2, middle + 4,
            timing_view_round_trip_ms(view, exchange));
}

static void draw_heading(const struct timing_view *view, FILE *out)
{
    fputs("<text class='start bold' x='12' y='20'>", out);
    timing_view_print_title(view, out);
    fputs("</text>\n", out);
    for (enum step step = 0; step < STEPS; step++) {
        const unsigned x = 12 + step * 100;
        draw_box(step, x, 39, BOX, out);
        fprintf(out, "<text class='start' x='%u' y='43'>%s</text>\n", x + BOX + 6, steps[step].name);
    }
}

void timing_view_draw(const struct timing_view *view, FILE *out)
{
    const unsigned frames = count_frames(view);
    const unsigned right = column_x(frames * view->geometry.subframes);
    const unsigned bottom = TOP + (view->timing.dl_rows + view->timing.ul_rows) * LINE + GAP;
    const unsigned width = MAX(right + RIGHT, (unsigned)MIN_WIDTH);
    fprintf(out, "<svg xmlns='http://www.w3.org/2000/svg' width='%u' height='%u' viewBox='0 0 %u %u'>\n%s",
            width, bottom + BOTTOM, width, bottom + BOTTOM, style);
    fputs("<rect width='100%' height='100%' fill='#fff'/>\n", out);
    draw_heading(view, out);
    draw_frames(view, frames, bottom, out);
    fprintf(out, "<text class='small' x='%u' y='%d'>Round trip</text>\n", right + RIGHT / 2, TOP - 10);
    unsigned middle = TOP + LINE / 2;
    for (enum direction direction = DL; direction < DIRECTIONS; direction++, middle += GAP) {
        fprintf(out, "<text class='start bold' x='12' y='%u'>%s</text>\n", middle + 4,
                direction == DL ? "Downlink" : "Uplink");
        for (unsigned row = 0; row < timing_view_rows(view, direction); row++, middle += LINE) {
            const struct exchange exchange = timing_view_exchange(view, direction, row);
            draw_exchange(view, &exchange, middle, right, out);
        }
    }
    fputs("</svg>\n", out);
}
