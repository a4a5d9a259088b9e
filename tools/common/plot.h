/* Draws a line plot as a small SVG file. The caller owns everything that a plot points to. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "base/error.h"

struct plot_point {
    double x, y;
};

struct plot_line {
    const char *name;
    /* A point that is not finite, or not positive on a logarithmic axis, leaves a gap. */
    const struct plot_point *points;
    size_t count;
    unsigned colour; /* an index into a palette that repeats */
    bool dashed;
};

/* The axes fit themselves to the points. */
struct plot {
    const char *title, *x_label, *y_label;
    bool log_y;
    const struct plot_line *lines;
    size_t count;
};

/* Writes one svg element, which can stand in an HTML page. */
void plot_put_svg(const struct plot *plot, FILE *file);
bool plot_write_svg(const struct plot *plot, const char *path, struct error *error);
