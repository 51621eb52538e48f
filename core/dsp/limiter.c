/* The gain drops at once to what a sample needs and holds. Its mean over the look-ahead is
 * applied to the delayed signal, so it has arrived, smoothly, when that sample comes out. */
#include "dsp/limiter.h"

#include "dsp/kernels.h"

#define AHEAD_SECONDS 0.001
#define HOLD_SECONDS 0.025 /* half a cycle of the lowest note, so that bass is not distorted */
#define RELEASE_SECONDS 0.08
/* No real sound whose samples stay under this passes the ceiling between them. */
#define CALM_PEAK 0.5f

/* A sinc under a Hann window. Tap 0 is for the oldest sample. */
static void design_taps(struct limiter *limiter)
{
    const unsigned reach = limiter->reach_frames;
    for (unsigned point = 0; point < LIMITER_POINTS; point++) {
        for (unsigned k = 0; k < 2 * reach; k++) {
            const double angle = M_PI * (reach - 1.0 + (point + 1.0) / (LIMITER_POINTS + 1) - k);
            limiter->taps[point][k] =
                (float)(sin(angle) / angle * square(cos(angle / (2 * reach))));
        }
    }
}

void limiter_init(struct limiter *limiter, unsigned rate_hz)
{
    limiter->ahead_frames = (unsigned)lround(AHEAD_SECONDS * rate_hz);
    limiter->hold_frames = (unsigned)(HOLD_SECONDS * rate_hz);
    limiter->release = 1 / (RELEASE_SECONDS * rate_hz);
    limiter->reach_frames = (unsigned)min_size(limiter->ahead_frames / 2, LIMITER_MOST_REACH);
    limiter->window_frames = limiter->ahead_frames - limiter->reach_frames;
    design_taps(limiter);
    limiter_clear(limiter);
}

void limiter_clear(struct limiter *limiter)
{
    memset(limiter->delayed, 0, sizeof limiter->delayed);
    for (unsigned i = 0; i < limiter->window_frames; i++)
        limiter->recent[i] = 1;
    limiter->oldest = limiter->recent;
    limiter->recent_sum = limiter->window_frames;
    limiter->gain = 1;
    limiter->peak = 0;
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
    if (limiter->oldest == limiter->recent + limiter->window_frames)
        limiter->oldest = limiter->recent;
    if (limiter->unsettled == 0)
        limiter->recent_sum = limiter->window_frames;
    return (float)(limiter->recent_sum / limiter->window_frames);
}

static void raise_peaks(float *peaks, const float *samples, unsigned frames)
{
    for (unsigned i = 0; i < frames; i++)
        peaks[i] = fabsf(samples[i]) > peaks[i] ? fabsf(samples[i]) : peaks[i];
}

/* Of the samples that came `reach_frames` before the newest, and of the points just after each. */
static void find_peaks(const struct limiter *limiter, const float *delayed, float *peaks,
                       unsigned frames)
{
    const unsigned taps = 2 * limiter->reach_frames;
    const float *oldest = delayed + limiter->ahead_frames + 1 - taps;
    raise_peaks(peaks, delayed + limiter->window_frames, frames);
    for (unsigned point = 0; point < LIMITER_POINTS; point++) {
        float between[TICK_FRAMES] VECTOR_ALIGNED = {0};
        for (unsigned k = 0; k < taps; k++)
            dsp->scale_add(between, oldest + k, ramp_steady(limiter->taps[point][k]), frames);
        raise_peaks(peaks, between, frames);
    }
}

static void limit(struct limiter *limiter, const float *peaks, float *const out[EARS],
                  unsigned frames)
{
    for (unsigned i = 0; i < frames; i++) {
        follow(limiter, peaks[i]);
        const float gain = smoothed_gain(limiter);
        for (int ear = 0; ear < EARS; ear++)
            out[ear][i] = (float)clamp(limiter->delayed[ear][i] * gain, -1, 1);
    }
}

void limiter_run(struct limiter *limiter, const float *const in[EARS], float *const out[EARS],
                 unsigned frames)
{
    /* Scaled down, the loudest real mix passes the filter that stops what is not finite. */
    const float scale = 65536;
    float peak = 0, peaks[TICK_FRAMES] VECTOR_ALIGNED = {0};
    for (int ear = 0; ear < EARS; ear++) {
        float *newest = limiter->delayed[ear] + limiter->ahead_frames;
        dsp->scale(newest, in[ear], ramp_steady(1 / scale), frames);
        dsp->admit(newest, newest, frames);
        dsp->scale(newest, newest, ramp_steady(scale), frames);
        peak = fmaxf(peak, dsp->peak(limiter->delayed[ear] + limiter->window_frames, frames + 1));
    }
    if (peak > CALM_PEAK || limiter->unsettled > 0) {
        for (int ear = 0; ear < EARS; ear++)
            find_peaks(limiter, limiter->delayed[ear], peaks, frames);
        peak = dsp->peak(peaks, frames);
    }
    limiter->peak = fmaxf(limiter->peak, peak);
    const bool busy = peak > LIMITER_CEILING || limiter->unsettled > 0;
    if (busy)
        limit(limiter, peaks, out, frames);
    for (int ear = 0; ear < EARS; ear++) {
        float *delayed = limiter->delayed[ear];
        if (!busy)
            memcpy(out[ear], delayed, frames * sizeof *delayed);
        memmove(delayed, delayed + frames, limiter->ahead_frames * sizeof *delayed);
    }
}
