/* Sound sent at time T from distance d is heard at T + d / c. Turning that round gives the true
 * time of emission for each moment of listening; the ratio of the two times' steps is Platt's
 * resampling ratio. It is worked out afresh each tick, so nothing can drift. */
#include "spatial/propagation.h"

#include "dsp/biquad.h"
#include "dsp/grid.h"

/* The delay follows a source at no more than this share of the speed of sound. Arrivals then keep
 * their order through any jump, and pitch stays between two thirds and double. */
#define FASTEST_MACH 0.5
/* Its speed changes by no more than this in a tick, so that a jump bends the pitch without a click.
 * Nothing real comes near it. */
#define MOST_MACH_STEP (1.0 / 128)

/* ISO 9613-1 at 20 degrees C and 50% humidity is near this many dB for each metre and square
 * hertz, from 4 to 8 kHz. */
#define AIR_DB 1.7e-9

int propagation_init(struct propagation *propagation, double longest_frames)
{
    const size_t size = power_of_two_from((size_t)(longest_frames / TICK_FRAMES) + 4);
    *propagation = (struct propagation){.ring = alloc_aligned(size, sizeof(struct arrival)),
                                        .size = size,
                                        .longest_frames = longest_frames};
    return propagation->ring ? 0 : -ENOMEM;
}

void propagation_free(struct propagation *propagation)
{
    free(propagation->ring);
}

static struct arrival *entry(const struct propagation *propagation, uint64_t tick)
{
    return &propagation->ring[tick & (propagation->size - 1)];
}

static double delay_from(const struct propagation *propagation, const struct pose *pose)
{
    return clamp(pose->place.distance_m * pose->frames_a_metre, 0, propagation->longest_frames);
}

/* Frames from now until that tick's sound arrives. */
static double wait_for(const struct propagation *propagation, uint64_t tick)
{
    return entry(propagation, tick)->delay_frames -
           (double)(int64_t)(propagation->sent - tick) * TICK_FRAMES;
}

double propagation_start(struct propagation *propagation, const struct pose *pose,
                         const struct propagation *before)
{
    double delay_frames = delay_from(propagation, pose);
    if (before) {
        delay_frames = before->ring ? propagation_newest_delay(before) : 0;
        propagation->speed = before->speed;
    }
    delay_frames = fmin(delay_frames, propagation->longest_frames);
    *entry(propagation, 0) = (struct arrival){pose->place, delay_frames};
    return propagation->heard_frames[0] = propagation->heard_frames[1] = delay_frames;
}

static double follow(struct propagation *propagation, double wanted)
{
    const double before = propagation_newest_delay(propagation),
                 step = MOST_MACH_STEP * TICK_FRAMES;
    if (fabs(wanted - before) <= step && fabs(wanted - before - propagation->speed) <= step) {
        propagation->speed = wanted - before;
        return wanted;
    }
    /* From a speed v, slowing by a step in each tick covers v (v + step) / (2 step). */
    const double can_stop =
        fmin(sqrt(2 * step * fabs(wanted - before) + step * step / 4) - step / 2,
             FASTEST_MACH * TICK_FRAMES);
    const double speed = clamp(clamp(wanted - before, -can_stop, can_stop),
                               propagation->speed - step, propagation->speed + step);
    const double delay =
        speed == wanted - before ? wanted : clamp(before + speed, 0, propagation->longest_frames);
    propagation->speed = delay - before;
    return delay;
}

/* A quadratic B-spline, which runs half a tick behind. Straight lines would step the pitch once a
 * tick, and so buzz while the source gathers speed. */
static struct delay_curve curve_to(struct propagation *propagation, double newest)
{
    const double middle = propagation->heard_frames[0], oldest = propagation->heard_frames[1];
    propagation->heard_frames[0] = newest;
    propagation->heard_frames[1] = middle;
    const double from = (oldest + middle) / 2, to = (middle + newest) / 2;
    return (struct delay_curve){from, to, from + to - 2 * middle};
}

struct polar propagation_tick(struct propagation *propagation, const struct pose *pose,
                              struct delay_curve *delay)
{
    const double delay_frames = follow(propagation, delay_from(propagation, pose));
    *entry(propagation, ++propagation->sent) = (struct arrival){pose->place, delay_frames};
    while (propagation->heard + 1 < propagation->sent &&
           wait_for(propagation, propagation->heard + 1) <= 0)
        propagation->heard++;

    const struct arrival *older = entry(propagation, propagation->heard);
    const struct arrival *newer = entry(propagation, propagation->heard + 1);
    const double heard_apart = TICK_FRAMES + newer->delay_frames - older->delay_frames;
    const double share = clamp(-wait_for(propagation, propagation->heard) / heard_apart, 0, 1);
    *delay = curve_to(propagation, lerp(older->delay_frames, newer->delay_frames, share));
    return polar_lerp(older->place, newer->place, share);
}

double propagation_newest_delay(const struct propagation *propagation)
{
    return entry(propagation, propagation->sent)->delay_frames;
}

/* The pole is set so that the filter and the air lose 3 dB at the same frequency. */
float air_pole(double distance_m, unsigned rate_hz)
{
    if (distance_m <= 1)
        return 0;
    const double over_corner_squared = AIR_DB / 3.01 * (distance_m - 1);
    return (float)pole_from_steepness(square(rate_hz * (0.5 / M_PI)) * over_corner_squared);
}
