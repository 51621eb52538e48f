/* The gain drops at once to what a sample needs and holds. Its mean over the look-ahead is
 * applied to the delayed signal, so it has arrived, smoothly, when that sample comes out. */
#include "dsp/limiter.h"

#include "dsp/kernels.h"

#define AHEAD_SECONDS 0.001
#define HOLD_SECONDS 0.025 /* half a cycle of the lowest note, so that bass is not distorted */
#define RELEASE_SECONDS 0.08

void limiter_init(struct limiter *limiter, unsigned rate_hz)
{
    limiter->ahead_frames = (unsigned)lround(AHEAD_SECONDS * rate_hz);
    limiter->hold_frames = (unsigned)(HOLD_SECONDS * rate_hz);
    limiter->release = 1 / (RELEASE_SECONDS * rate_hz);
    limiter_clear(limiter);
}

void limiter_clear(struct limiter *limiter)
{
    memset(limiter->delayed, 0, sizeof limiter->delayed);
    for (unsigned i = 0; i < limiter->ahead_frames; i++)
        limiter->recent[i] = 1;
    limiter->oldest = limiter->recent;
    limiter->recent_sum = limiter->ahead_frames;
    limiter->gain = 1;
    limiter->holding = limiter->unsettled = 0;
}

static void follow(struct limiter *limiter, float peak)
{
    const double needed = peak > LIMITER_CEILING ? LIMITER_CEILING / peak : 1;
    if (needed < limiter->gain) {
        limiter->gain = needed;
        limiter->holding = limiter->hold_frames;
    } else if (needed < 1 &&
               needed < limiter->gain + 2 * limiter->release * limiter->ahead_frames) {
        limiter->holding = limiter->hold_frames; /* a release would reach this level too soon */
    } else if (limiter->holding > 0) {
        limiter->holding--;
    } else {
        limiter->gain = fmin(1, limiter->gain + (1.01 - limiter->gain) * limiter->release);
    }

    if (limiter->gain < 1)
        limiter->unsettled = limiter->ahead_frames;
    else if (limiter->unsettled > 0)
        limiter->unsettled--;
}

static float smoothed_gain(struct limiter *limiter)
{
    const float gain = (float)limiter->gain;
    limiter->recent_sum += (double)gain - *limiter->oldest;
    *limiter->oldest++ = gain;
    if (limiter->oldest == limiter->recent + limiter->ahead_frames)
        limiter->oldest = limiter->recent;
    if (limiter->unsettled == 0)
        limiter->recent_sum = limiter->ahead_frames;
    return (float)(limiter->recent_sum / limiter->ahead_frames);
}

static void limit(struct limiter *limiter, float *const out[EARS], unsigned frames)
{
    for (unsigned i = 0; i < frames; i++) {
        const unsigned newest = limiter->ahead_frames + i;
        follow(limiter, fmaxf(fabsf(limiter->delayed[LEFT][newest]),
                              fabsf(limiter->delayed[RIGHT][newest])));
        const float gain = smoothed_gain(limiter);
        for (int ear = 0; ear < EARS; ear++)
            out[ear][i] = (float)clamp(limiter->delayed[ear][i] * gain, -1, 1);
    }
}

void limiter_run(struct limiter *limiter, const float *const in[EARS], float *const out[EARS],
                 unsigned frames)
{
    /* Scaled down, the loudest real mix passes the filter that stops what is not finite. */
    const float headroom = 65536;
    bool busy = limiter->unsettled > 0;
    for (int ear = 0; ear < EARS; ear++) {
        float *newest = limiter->delayed[ear] + limiter->ahead_frames;
        dsp->scale(newest, in[ear], ramp_steady(1 / headroom), frames);
        busy |= dsp->admit(newest, newest, frames) * headroom > LIMITER_CEILING;
        dsp->scale(newest, newest, ramp_steady(headroom), frames);
    }
    if (busy)
        limit(limiter, out, frames);
    for (int ear = 0; ear < EARS; ear++) {
        float *delayed = limiter->delayed[ear];
        if (!busy)
            memcpy(out[ear], delayed, frames * sizeof *delayed);
        memmove(delayed, delayed + frames, limiter->ahead_frames * sizeof *delayed);
    }
}
