#include "dsp/filter_pair.h"

static void finish_fade(struct ear_bus *bus, int ear)
{
    const unsigned phase = slice_phase(bus->faded);
    const struct ramp gains[ENDS] = {ramp_between(1, 0, phase, TICK_FRAMES),
                                     ramp_between(0, 1, phase, TICK_FRAMES)};
    if (bus->faded.frames == TICK_FRAMES) {
        for (int end = 0; end < ENDS; end++)
            dsp->fade_finish(bus->ears[ear], bus->fading[ear][end], gains[end]);
        return;
    }
    float ends[ENDS][HALF_FRAMES] VECTOR_ALIGNED = {0};
    dsp->half_finish(ends[0], ends[1], bus->fading[ear][0]);
    for (int end = 0; end < ENDS; end++)
        dsp->scale_add(bus->ears[ear] + phase, ends[end], gains[end], HALF_FRAMES);
}

void ear_bus_finish(struct ear_bus *bus)
{
    for (size_t half = 0; half < COUNT_OF(bus->steady); half++)
        if (bus->steady_halves >> half & 1)
            dsp->half_finish(bus->ears[LEFT] + half * HALF_FRAMES,
                             bus->ears[RIGHT] + half * HALF_FRAMES, bus->steady[half][LEFT]);
    for (int ear = 0; bus->faded.frames && ear < EARS; ear++)
        finish_fade(bus, ear);
    bus->steady_halves = 0;
    bus->faded.frames = 0;
}

/* The fade kernels read whole partitions of input, however few taps the last one has. */
static size_t history_frames(const struct filter_pair *pair)
{
    return round_up(pair->taps, FADE_TAPS);
}

static const float *filter_of(const struct filter_pair *pair, unsigned end, int ear)
{
    return pair->ends + (size_t)(end * EARS + (unsigned)ear) * pair->taps;
}

static float *history_of(const struct filter_pair *pair, int ear)
{
    return pair->history + (size_t)ear * history_frames(pair);
}

static float *folded_of(const struct filter_pair *pair, int ear)
{
    return pair->folded + (size_t)ear * (pair->taps + SINC_TAPS);
}

static float *spectrum_in(float *spectra, size_t partition, int ear)
{
    return spectra + (partition * EARS + (size_t)ear) * OVERLAP_FLOATS;
}

int filter_pair_init(struct filter_pair *pair, size_t taps, size_t most_lag_frames)
{
    *pair = (struct filter_pair){.taps = (uint32_t)taps};
    const size_t ends = taps * EARS * ENDS, history = EARS * history_frames(pair);
    const size_t partitions = max_size(history_frames(pair) / FADE_TAPS,
                                       (most_lag_frames + taps + SINC_TAPS) / HALF_TAPS + 1);
    const size_t spectra = partitions * EARS * OVERLAP_FLOATS;
    const size_t folded = EARS * (taps + SINC_TAPS);
    if (!(pair->ends = alloc_floats(ends + history + folded + 2 * spectra)))
        return -ENOMEM;
    pair->history = pair->ends + ends;
    pair->spectra = pair->history + history;
    pair->folded = pair->spectra + spectra;
    pair->coming = pair->folded + folded;
    return 0;
}

void filter_pair_free(struct filter_pair *pair)
{
    free(pair->ends);
}

void filter_pair_clear(struct filter_pair *pair)
{
    silence(pair->history, EARS * history_frames(pair));
}

static void prepare_end(const struct filter_pair *pair, unsigned end, float *spectra)
{
    for (size_t first = 0; first < pair->taps; first += FADE_TAPS)
        for (int ear = 0; ear < EARS; ear++)
            dsp->fade_prepare(spectrum_in(spectra, first / FADE_TAPS, ear),
                              filter_of(pair, end, ear) + first, pair->taps - first);
}

static void run_tick(struct filter_pair *pair, const struct pair_input *input, bool fading,
                     struct ear_bus *bus)
{
    if (pair->held != (fading ? SPECTRA_OF_START : SPECTRA_OF_TARGET))
        prepare_end(pair, pair->target ^ fading, pair->spectra);
    for (size_t first = 0; first < pair->taps; first += FADE_TAPS)
        for (int ear = 0; ear < EARS; ear++)
            dsp->fade_add(bus->fading[ear][0], input->ears[ear] + PAIR_MOST_TAPS - first,
                          spectrum_in(pair->spectra, first / FADE_TAPS, ear),
                          filter_of(pair, pair->target, ear) + first, pair->taps - first);
    pair->held = SPECTRA_OF_TARGET;
}

static void fade_half(struct filter_pair *pair, const struct pair_input *input, struct ear_bus *bus)
{
    if (pair->held != SPECTRA_OF_START)
        prepare_end(pair, !pair->target, pair->spectra);
    if (!pair->has_coming)
        prepare_end(pair, pair->target, pair->coming);
    pair->held = SPECTRA_OF_START;
    pair->has_coming = true;
    for (size_t first = 0; first < pair->taps; first += FADE_TAPS)
        dsp->half_fade_add(bus->fading[LEFT][0],
                           (const float *const[]){input->ears[LEFT] + PAIR_MOST_TAPS - first,
                                                  input->ears[RIGHT] + PAIR_MOST_TAPS - first},
                           spectrum_in(pair->spectra, first / FADE_TAPS, LEFT),
                           spectrum_in(pair->coming, first / FADE_TAPS, LEFT));
}

static void run_directly(const struct filter_pair *pair, const struct pair_input *input,
                         struct ramp share, struct slice slice, struct ear_bus *bus)
{
    for (int ear = 0; ear < EARS; ear++) {
        const float *in = input->ears[ear] + PAIR_MOST_TAPS;
        const float *target = filter_of(pair, pair->target, ear);
        float *out = bus->ears[ear] + slice_phase(slice);
        if (share.step != 0)
            dsp->fir_fade_add(out, in, filter_of(pair, !pair->target, ear), target, pair->taps,
                              share, slice.frames);
        else
            dsp->fir_add(out, in, target, pair->taps, slice.frames);
    }
}

void filter_pair_run(struct filter_pair *pair, struct pair_input *input, struct ramp share,
                     struct slice slice, struct ear_bus *bus)
{
    const size_t kept = history_frames(pair), oldest = PAIR_MOST_TAPS - kept;
    for (int ear = 0; ear < EARS; ear++)
        memcpy(input->ears[ear] + oldest, history_of(pair, ear), kept * sizeof(float));
    if (slice.frames == TICK_FRAMES) {
        run_tick(pair, input, share.step != 0, bus);
        bus->faded = slice;
    } else if (slice_halves(slice) && share.step == 1.0f / TICK_FRAMES) {
        fade_half(pair, input, bus);
        bus->faded = slice;
    } else {
        run_directly(pair, input, share, slice, bus);
    }
    for (int ear = 0; ear < EARS; ear++)
        memcpy(history_of(pair, ear), input->ears[ear] + oldest + slice.frames,
               kept * sizeof(float));
}

void filter_pair_fold(struct filter_pair *pair, const double delays_frames[EARS])
{
    const uint32_t taps = pair->taps;
    float padded[SINC_TAPS + PAIR_MOST_TAPS + SINC_TAPS + OVERREAD] = {0}, sinc[SINC_TAPS];
    for (int ear = 0; ear < EARS; ear++) {
        const uint32_t whole = (uint32_t)delays_frames[ear];
        const float *filter = filter_of(pair, pair->target, ear);
        float *folded = folded_of(pair, ear);
        if (whole == delays_frames[ear]) {
            pair->folds[ear] = (struct fold){whole, taps};
            memcpy(folded, filter, taps * sizeof *filter);
            continue;
        }
        pair->folds[ear] = (struct fold){whole - SINC_AHEAD, taps + SINC_TAPS};
        memcpy(padded + SINC_TAPS, filter, taps * sizeof *filter);
        sinc_filter(sinc, delays_frames[ear] - whole);
        silence(folded, taps + SINC_TAPS);
        dsp->fir_add(folded, padded + SINC_TAPS, sinc, SINC_TAPS, taps + SINC_TAPS);
    }
    pair->is_folded = true;
    pair->held = SPECTRA_OF_NONE;
}

void filter_pair_unfold(struct filter_pair *pair, const struct delay_line *line, uint64_t now,
                        const double delays_frames[EARS])
{
    filter_pair_clear(pair);
    for (int ear = 0; ear < EARS; ear++)
        delay_line_read(line, (struct slice){now - pair->taps, pair->taps},
                        &(struct delay_glide){.from = delays_frames[ear], .to = delays_frames[ear]},
                        history_of(pair, ear) + history_frames(pair) - pair->taps);
    pair->is_folded = false;
}

/* Takes in both ears' folds, so that they can share the transforms of their input. */
static struct fold both_folds(const struct filter_pair *pair)
{
    const struct fold left = pair->folds[LEFT], right = pair->folds[RIGHT];
    const size_t first = min_size(left.delay_frames, right.delay_frames);
    const size_t end = max_size(left.delay_frames + left.taps, right.delay_frames + right.taps);
    return (struct fold){(uint32_t)first, (uint32_t)(end - first)};
}

size_t filter_pair_reach(const struct filter_pair *pair)
{
    const struct fold both = both_folds(pair);
    return both.delay_frames + round_up(both.taps, HALF_TAPS);
}

static void prepare_folds(struct filter_pair *pair, struct fold both)
{
    for (int ear = 0; ear < EARS; ear++) {
        const size_t lag = pair->folds[ear].delay_frames - both.delay_frames;
        for (size_t first = 0; first < both.taps; first += HALF_TAPS) {
            float taps[HALF_TAPS] = {0};
            const size_t from = max_size(first, lag);
            const size_t to = min_size(first + HALF_TAPS, lag + pair->folds[ear].taps);
            if (from < to)
                memcpy(taps + from - first, folded_of(pair, ear) + from - lag,
                       (to - from) * sizeof *taps);
            dsp->half_prepare(spectrum_in(pair->spectra, first / HALF_TAPS, ear), taps);
        }
    }
    pair->held = SPECTRA_OF_FOLDS;
}

static void run_folded_halves(struct filter_pair *pair, const struct delay_line *line,
                              struct slice slice, struct ear_bus *bus)
{
    const struct fold both = both_folds(pair);
    const unsigned half = slice_phase(slice) / HALF_FRAMES, halves = slice_halves(slice);
    if (pair->held != SPECTRA_OF_FOLDS)
        prepare_folds(pair, both);
    for (uint32_t first = 0; first < both.taps; first += HALF_TAPS) {
        const float *oldest = delay_line_window(line, slice, both.delay_frames + first + HALF_TAPS);
        dsp->half_add(bus->steady[half][LEFT], oldest + HALF_TAPS,
                      spectrum_in(pair->spectra, first / HALF_TAPS, LEFT), halves);
    }
    bus->steady_halves |= ((1u << halves) - 1) << half;
}

void filter_pair_run_folded(struct filter_pair *pair, const struct delay_line *line,
                            struct slice slice, struct ear_bus *bus)
{
    if (slice_halves(slice)) {
        run_folded_halves(pair, line, slice, bus);
        return;
    }
    for (int ear = 0; ear < EARS; ear++) {
        const struct fold fold = pair->folds[ear];
        const float *oldest = delay_line_window(line, slice, fold.delay_frames + fold.taps);
        dsp->fir_add(bus->ears[ear] + slice_phase(slice), oldest + fold.taps, folded_of(pair, ear),
                     fold.taps, slice.frames);
    }
}
