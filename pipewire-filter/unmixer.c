#include "unmixer.h"

#include "dsp/kernels.h"

/* The sink adds in another order than we subtract, which leaves this much of the loudest sample. */
#define ROUNDING 1e-6f
/* An app that began in the rest moves to its own place over this many frames. */
#define HANDOVER_FRAMES 1024.0f
/* Of the rest's energy. An app without a tap is seldom this close to the negative of another. */
#define UNEXPLAINED_SHARE 0.1f

enum { UNDO_PASSES = 3 };

static bool are_alike(const float *a, const float *b, float noise, size_t frames)
{
    float sum[UNMIX_FRAMES];
    memcpy(sum, a, frames * sizeof *sum);
    dsp->scale_add(sum, b, ramp_steady(-1), frames);
    return dsp->peak(sum, frames) <= noise;
}

static float dot(const float *a, const float *b, size_t frames)
{
    float sum = 0;
    for (size_t i = 0; i < frames; i++)
        sum += a[i] * b[i];
    return sum;
}

/* While one app is being linked, PipeWire 0.3 may run the sink before the others have delivered.
 * Their taps are whole, but they are missing from the mix, and so show in the rest as their own
 * negatives. The same holds for an app that has just left the sink. Those taps are taken out of the
 * rest again, if that explains nearly all of it. A newcomer can look the same for a moment, when it
 * plays another app's tone. It was there in the last block too, though, whereas a tap goes missing
 * all at once. Returns whether anything is left. */
static bool undo_unmixed(float *rest, float last_power, struct tap *const *taps, size_t tap_count,
                         unsigned c, float noise, size_t frames)
{
    float trial[UNMIX_FRAMES];
    uint64_t undone = 0;
    memcpy(trial, rest, frames * sizeof *rest);
    /* A loud tap hides a quiet one from the first pass. */
    for (int pass = 0; pass < UNDO_PASSES && (pass == 0 || undone); pass++) {
        for (size_t t = 0; t < tap_count; t++) {
            const float *samples = taps[t]->samples[c];
            const float sign = undone >> t & 1 ? -1 : 1;
            if (samples &&
                2 * sign * dot(trial, samples, frames) + dot(samples, samples, frames) < 0) {
                dsp->scale_add(trial, samples, ramp_steady(sign), frames);
                undone ^= UINT64_C(1) << t;
            }
        }
    }
    if (!undone)
        return true;
    const float most_energy = UNEXPLAINED_SHARE * dot(rest, rest, frames);
    if (dot(trial, trial, frames) > most_energy ||
        (last_power * (float)frames > most_energy && dsp->peak(trial, frames) > noise))
        return true;
    return dsp->admit(rest, trial, frames) > noise;
}

/* A tap that is late for once would jump to the default place and back, so it gets the rest. That
 * may hold a newcomer too, who cannot be told from it: the rest then ramps down from where it was,
 * and hand_back() returns it. */
static void stand_in(float *rest, float rest_ended_at, struct tap *tap, unsigned c, size_t frames)
{
    const struct ramp bridge = ramp_between(rest_ended_at, 0, 1, (unsigned)frames);
    for (size_t i = 0; i < frames; i++) {
        tap->faded[c][i] = rest[i] - ramp_at(bridge, i);
        rest[i] = ramp_at(bridge, i);
    }
    tap->samples[c] = tap->faded[c];
    tap->of_rest[c] = 1;
}

/* Returns the ramp of a share that falls to nothing in the course of a hand-over. */
static struct ramp fall(float *share, size_t frames)
{
    const float from = *share;
    *share = fmaxf(0, from - (float)frames / HANDOVER_FRAMES);
    return ramp_between(from, *share, 0, (unsigned)frames);
}

static struct ramp remainder_of(struct ramp share)
{
    return (struct ramp){1 - share.start, -share.step};
}

/* Returns whether the tap has left something in the rest. */
static bool hand_over(struct tap *tap, unsigned c, bool rest_sounded, float *rest, size_t frames)
{
    if (!tap->heard[c])
        tap->in_rest[c] = rest_sounded;
    tap->heard[c] = true;
    if (tap->in_rest[c] == 0)
        return false;
    const struct ramp share = fall(&tap->in_rest[c], frames);
    dsp->scale_add(rest, tap->samples[c], share, frames);
    dsp->scale(tap->faded[c], tap->samples[c], remainder_of(share), frames);
    tap->samples[c] = tap->faded[c];
    return true;
}

/* `rest` is NULL if it is silent. */
static void hand_back(struct tap *tap, unsigned c, float *rest, size_t frames)
{
    const struct ramp share = fall(&tap->of_rest[c], frames);
    if (!rest)
        return;
    if (tap->samples[c])
        memmove(tap->faded[c], tap->samples[c], frames * sizeof *rest);
    else
        silence(tap->faded[c], frames);
    dsp->scale_add(tap->faded[c], rest, share, frames);
    dsp->scale(rest, rest, remainder_of(share), frames);
    tap->samples[c] = tap->faded[c];
}

/* Returns a tap whose sound should be in the mix, although its channel is late. A mono app's
 * channels are all alike, so its first one serves for the others. */
static struct tap *find_late(struct tap *const *taps, size_t tap_count, unsigned c)
{
    struct tap *late = NULL;
    for (size_t t = 0; t < tap_count; t++) {
        struct tap *tap = taps[t];
        if (tap->samples[c] || !tap->late[c])
            continue;
        tap->heard[c] &= tap->sounded[c]; /* If it starts now, it starts in the rest. */
        if (tap->sounded[c] && tap->is_mono)
            tap->samples[c] = tap->first;
        else if (tap->sounded[c])
            late = tap;
    }
    return late;
}

/* Returns the level below which the channel's rest is only rounding. There is seldom any rest, so
 * all channels work in the same memory, which stays in the cache. */
static float unmix_channel(struct unmixer *unmixer, unsigned c, const float *mix,
                           struct tap *const *taps, size_t tap_count, size_t frames)
{
    float rest[UNMIX_FRAMES] VECTOR_ALIGNED, level = 0;
    if (mix)
        level = dsp->admit(rest, mix, frames);
    else
        silence(rest, frames);
    struct tap *late = find_late(taps, tap_count, c);
    const bool mix_sounds = level > 0; /* A muted sink may send silence, whatever the taps hold. */
    bool faulty = false;
    for (size_t t = 0; t < tap_count; t++) {
        const float *samples = taps[t]->samples[c];
        const float peak = samples ? dsp->peak(samples, frames) : 0;
        if (samples || !taps[t]->late[c])
            taps[t]->sounded[c] = peak != 0;
        if (peak == 0) {
            taps[t]->samples[c] = NULL;
            continue;
        }
        dsp->scale_add(rest, samples, ramp_steady(-1), frames);
        faulty |= !(peak <= LARGEST_INPUT);
        level += peak;
    }
    /* One app's garbage spoils the whole mix, and then the taps are all that can be trusted. */
    const float noise = faulty ? 0 : level * ROUNDING;
    bool sounds = !faulty && mix_sounds && dsp->admit(rest, rest, frames) > noise &&
                  undo_unmixed(rest, unmixer->rest_power[c], taps, tap_count, c, noise, frames);
    if (!sounds)
        silence(rest, frames);
    else if (late)
        stand_in(rest, unmixer->rest_ended_at[c], late, c, frames);
    const bool untapped = sounds;
    unmixer->rest_ended_at[c] = rest[frames - 1];
    unmixer->rest_power[c] = sounds ? dot(rest, rest, frames) / (float)frames : 0;
    for (size_t t = 0; t < tap_count; t++)
        if (taps[t]->samples[c])
            sounds |= hand_over(taps[t], c, unmixer->rest_sounded[c], rest, frames);
    for (size_t t = 0; t < tap_count; t++)
        if (taps[t]->of_rest[c] > 0 && taps[t] != late)
            hand_back(taps[t], c, sounds ? rest : NULL, frames);
    unmixer->rest_sounded[c] = untapped;
    unmixer->rest[c] = sounds ? memcpy(unmixer->buffers[c], rest, frames * sizeof *rest) : NULL;
    return noise;
}

static bool is_surround(otolith_channel channel)
{
    return channel > OTOLITH_LFE;
}

/* PipeWire 0.3.65 copies a mono app to every channel, which would be far too loud from all of the
 * loudspeakers. Surrounds that are all alike give it away. */
static void find_mono(struct unmixer *unmixer, float noise, size_t frames)
{
    const struct layout *layout = &unmixer->layout;
    const float *common = NULL;
    for (unsigned c = 0; c < layout->count; c++) {
        if (!is_surround(layout->channels[c]))
            continue;
        if (!unmixer->rest[c] || (common && !are_alike(unmixer->rest[c], common, noise, frames)))
            return;
        common = unmixer->rest[c];
    }
    if (common && dsp->peak(common, frames) == 0)
        return;
    for (unsigned c = 0; common && c < layout->count; c++) {
        if (layout->channels[c] > OTOLITH_FRONT_RIGHT)
            unmixer->rest[c] = NULL;
        else if (unmixer->rest[c])
            dsp->scale_add(unmixer->buffers[c], common, ramp_steady(-1), frames);
    }
    unmixer->mono_rest = common;
}

/* Later versions send it to the front pair alone. That could as well be stereo with both channels
 * alike, so it takes the word of a mono app's tap that it has yet to take over. */
static void find_mono_pair(struct unmixer *unmixer, float noise, size_t frames)
{
    const float **rest = unmixer->rest;
    if (rest[LEFT] && rest[RIGHT] && are_alike(rest[LEFT], rest[RIGHT], noise, frames)) {
        unmixer->mono_rest = rest[LEFT];
        rest[LEFT] = rest[RIGHT] = NULL;
    }
}

void unmix(struct unmixer *unmixer, const float *const *mix, struct tap *const *taps,
           size_t tap_count, size_t frames)
{
    float noise = 0;
    bool awaits_mono = false;
    for (size_t t = 0; t < tap_count; t++) {
        awaits_mono |= taps[t]->is_mono && (!taps[t]->heard[LEFT] || taps[t]->in_rest[LEFT] > 0);
        taps[t]->first = taps[t]->samples[LEFT];
    }
    for (unsigned c = 0; c < unmixer->layout.count; c++)
        noise = fmaxf(noise, unmix_channel(unmixer, c, mix[c], taps, tap_count, frames));
    unmixer->mono_rest = NULL;
    find_mono(unmixer, 2 * noise, frames);
    if (awaits_mono && !unmixer->mono_rest)
        find_mono_pair(unmixer, 2 * noise, frames);
}

void add_to_sum(const float **sum, float *buffer, const float *samples, float gain, size_t frames)
{
    float sound[UNMIX_FRAMES];
    if (!samples || gain == 0)
        return;
    if (!*sum)
        silence(buffer, frames);
    dsp->admit(sound, samples, frames);
    dsp->scale_add(buffer, sound, ramp_steady(gain), frames);
    *sum = buffer;
}
