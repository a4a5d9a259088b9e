#include "tools/common/plot.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/util.h"

enum {
    WIDTH = 900,
    HEIGHT = 440,
    LEFT = 70,
    RIGHT = 630,
    TOP = 44,
    BOTTOM = 386,
    LEGEND_PITCH = 22,
    MOST_TICKS = 10
};

/* Okabe and Ito's, which colour-blind readers can tell apart. */
static const char *const palette[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

/* In the units that are drawn evenly: on a logarithmic axis, powers of ten. */
struct axis {
    double low, step;
    unsigned steps;
};

struct canvas {
    FILE *file;
    const struct plot *plot;
    struct axis x, y;
};

static bool locate(const struct plot *plot, struct plot_point *point)
{
    if (plot->log_y)
        point->y = point->y > 0 ? log10(point->y) : NAN;
    return isfinite(point->x) && isfinite(point->y);
}

static struct axis fit_axis(double low, double high, double least_step)
{
    if (low > high)
        low = high = 0;
    const double rough = fmax((high > low ? high - low : 1) / MOST_TICKS, least_step);
    const double decade = pow(10, floor(log10(rough)));
    const double ratio = rough / decade;
    const double step = decade * (ratio > 5 ? 10 : ratio > 2 ? 5 : ratio > 1 ? 2 : 1);
    const double first = floor(low / step);
    return (struct axis){
        .low = first * step, .step = step, .steps = (unsigned)fmax(ceil(high / step) - first, 1)};
}

static void fit_axes(struct canvas *canvas)
{
    const struct plot *plot = canvas->plot;
    struct plot_point low = {INFINITY, INFINITY};
    struct plot_point high = {-INFINITY, -INFINITY};
    for (size_t line = 0; line < plot->count; line++) {
        for (size_t i = 0; i < plot->lines[line].count; i++) {
            struct plot_point point = plot->lines[line].points[i];
            if (!locate(plot, &point))
                continue;
            low = (struct plot_point){fmin(low.x, point.x), fmin(low.y, point.y)};
            high = (struct plot_point){fmax(high.x, point.x), fmax(high.y, point.y)};
        }
    }
    canvas->x = fit_axis(low.x, high.x, 0);
    canvas->y = fit_axis(low.y, high.y, plot->log_y ? 1 : 0);
}

static double position(const struct axis *axis, double value, double from, double to)
{
    return from + (to - from) * (value - axis->low) / (axis->step * axis->steps);
}

static void put_text(FILE *file, double x, double y, const char *attributes, const char *text)
{
    fprintf(file, "<text x=\"%.0f\" y=\"%.0f\" %s>", x, y, attributes);
    for (; *text; text++) {
        if (strchr("<>&", *text))
            fprintf(file, "&#%d;", *text);
        else
            fputc(*text, file);
    }
    fputs("</text>\n", file);
}

static void put_grid(const struct canvas *canvas)
{
    char label[32];
    for (unsigned i = 0; i <= canvas->x.steps; i++) {
        const double value = canvas->x.low + i * canvas->x.step;
        const double x = position(&canvas->x, value, LEFT, RIGHT);
        fprintf(canvas->file, "<path d=\"M%.1f %dV%d\" stroke=\"#ddd\"/>\n", x, TOP, BOTTOM);
        snprintf(label, sizeof label, "%g", fabs(value) < canvas->x.step / 2 ? 0 : value);
        put_text(canvas->file, x, BOTTOM + 18, "text-anchor=\"middle\"", label);
    }
    for (unsigned i = 0; i <= canvas->y.steps; i++) {
        const double sum = canvas->y.low + i * canvas->y.step;
        const double value = fabs(sum) < canvas->y.step / 2 ? 0 : sum;
        const double y = position(&canvas->y, value, BOTTOM, TOP);
        fprintf(canvas->file, "<path d=\"M%d %.1fH%d\" stroke=\"#ddd\"/>\n", LEFT, y, RIGHT);
        snprintf(label, sizeof label, "%g", canvas->plot->log_y ? pow(10, value) : value);
        put_text(canvas->file, LEFT - 8, y + 4, "text-anchor=\"end\"", label);
    }
}

static void put_line(const struct canvas *canvas, const struct plot_line *line, unsigned legend_y)
{
    fprintf(canvas->file, "<path fill=\"none\" stroke-width=\"2\" stroke-linecap=\"round\" stroke=\"%s\"%s ",
            palette[line->colour % ARRAY_SIZE(palette)], line->dashed ? " stroke-dasharray=\"5 5\"" : "");
    fprintf(canvas->file, "d=\"M%d %uh26", RIGHT + 16, legend_y);
    bool drawing = false;
    for (size_t i = 0; i < line->count; i++) {
        struct plot_point point = line->points[i];
        const bool visible = locate(canvas->plot, &point);
        /* The step of no length makes a lone point show, as a dot. */
        if (visible)
            fprintf(canvas->file, "%c%.1f %.1f%s", drawing ? 'L' : 'M',
                    position(&canvas->x, point.x, LEFT, RIGHT), position(&canvas->y, point.y, BOTTOM, TOP),
                    drawing ? "" : "h0");
        drawing = visible;
    }
    fputs("\"/>\n", canvas->file);
    put_text(canvas->file, RIGHT + 50, legend_y + 4, "", line->name);
}

static void put_plot(const struct canvas *canvas)
{
    const struct plot *plot = canvas->plot;
    FILE *file = canvas->file;
    fprintf(file,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" "
            "font-family=\"sans-serif\" font-size=\"13\">\n<rect width=\"100%%\" height=\"100%%\" "
            "fill=\"#fff\"/>\n",
            WIDTH, HEIGHT, WIDTH, HEIGHT);
    put_text(file, LEFT, TOP - 18, "font-size=\"15\" font-weight=\"bold\"", plot->title);
    put_text(file, (LEFT + RIGHT) / 2.0, BOTTOM + 42, "text-anchor=\"middle\"", plot->x_label);
    put_text(file, -(TOP + BOTTOM) / 2.0, 18, "text-anchor=\"middle\" transform=\"rotate(-90)\"",
             plot->y_label);
    put_grid(canvas);
    for (unsigned i = 0; i < plot->count; i++)
        put_line(canvas, &plot->lines[i], TOP + 8 + i * LEGEND_PITCH);
    fputs("</svg>\n", file);
}

void plot_put_svg(const struct plot *plot, FILE *file)
{
    struct canvas canvas = {.file = file, .plot = plot};
    fit_axes(&canvas);
    put_plot(&canvas);
}

bool plot_write_svg(const struct plot *plot, const char *path, struct error *error)
{
    FILE *file = fopen(path, "w");
    if (file) {
        plot_put_svg(plot, file);
        const bool written = !ferror(file);
        if (fclose(file) == 0 && written)
            return true;
    }
    return error_set(error, "cannot write the plot %s: %s; choose another path", path, strerror(errno));
}
