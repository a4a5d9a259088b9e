/* Two Kalman filters: one for time and its drift, one for frequency. */
#include "phy/sync/tracker.h"

#include "base/util.h"

#define FIRST_TIME_SAMPLES 100.0
#define FIRST_DRIFT 10e-6
#define MOST_DRIFT 100e-6
/* What may change in a frame, as standard deviations. */
#define WANDER_SAMPLES 0.05
#define WANDER_DRIFT 0.02e-6
#define WANDER_HZ 5.0
/* What phase noise and fading add to a measurement, however strong the signal. */
#define JITTER_HZ 50.0
#define SURPRISE_DEVIATIONS 6.0

static double square(double x)
{
    return x * x;
}

void tracker_start(struct tracker *tracker, int64_t position, int64_t time, double cfo)
{
    *tracker = (struct tracker){
        .position = position,
        .time = time,
        .covariance = {{square(FIRST_TIME_SAMPLES), 0}, {0, square(FIRST_DRIFT)}},
        .cfo = cfo,
        .cfo_variance = 1,
    };
}

struct placement tracker_place(const struct tracker *tracker, int64_t position)
{
    const int64_t ahead = position - tracker->position;
    const double late = tracker->late_samples + tracker->drift * (double)ahead;
    return (struct placement){tracker->time + ahead + llrint(late), late - rint(late), tracker->drift,
                              tracker->cfo};
}

static void predict(struct tracker *tracker, const struct geometry *geometry, int64_t position)
{
    const struct placement placement = tracker_place(tracker, position);
    const double ahead = (double)(position - tracker->position);
    const double frames = fabs(ahead) / geometry->frame_samples;
    double(*p)[2] = tracker->covariance;
    p[0][0] += ahead * (2 * p[0][1] + ahead * p[1][1]) + frames * square(WANDER_SAMPLES);
    p[0][1] = p[1][0] = p[0][1] + ahead * p[1][1];
    p[1][1] += frames * square(WANDER_DRIFT);
    tracker->cfo_variance += frames * square(WANDER_HZ / geometry->rate_hz);
    tracker->position = position;
    tracker->time = placement.start;
    tracker->late_samples = placement.late_samples;
}

static void correct_time(struct tracker *tracker, double late_samples, double variance)
{
    double(*p)[2] = tracker->covariance;
    const double time_gain = p[0][0] / (p[0][0] + variance);
    const double drift_gain = p[0][1] / (p[0][0] + variance);
    tracker->late_samples += time_gain * late_samples;
    tracker->drift = CLAMP(tracker->drift + drift_gain * late_samples, -MOST_DRIFT, MOST_DRIFT);
    p[1][1] -= drift_gain * p[0][1];
    p[0][1] = p[1][0] = (1 - time_gain) * p[0][1];
    p[0][0] *= 1 - time_gain;
}

void tracker_update(struct tracker *tracker, const struct geometry *geometry, int64_t position,
                    const struct sync_error *error)
{
    predict(tracker, geometry, position);
    const double cfo_variance = error->cfo_variance + square(JITTER_HZ / geometry->rate_hz);
    const double limit = square(SURPRISE_DEVIATIONS);
    const bool time_jumped =
        square(error->late_samples) > limit * (tracker->covariance[0][0] + error->late_variance);
    const bool cfo_jumped = square(error->cfo) > limit * (tracker->cfo_variance + cfo_variance);

    /* One surprise is taken for a false detection, and the next for a real step. */
    tracker->surprises = time_jumped || cfo_jumped ? tracker->surprises + 1 : 0;
    if (tracker->surprises == 1)
        return;
    if (time_jumped)
        tracker->covariance[0][0] += square(error->late_samples);
    if (cfo_jumped)
        tracker->cfo_variance += square(error->cfo);

    correct_time(tracker, error->late_samples, error->late_variance);
    const double gain = tracker->cfo_variance / (tracker->cfo_variance + cfo_variance);
    tracker->cfo += gain * error->cfo;
    tracker->cfo_variance *= 1 - gain;
}
