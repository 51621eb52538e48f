/* The inner loops, as a table for each instruction set. kernels_c.c defines what each computes.
 *
 * No pointer need be aligned. A kernel writes exactly `n` values. Those marked "over-reads" need
 * OVERREAD readable floats after their input. All are safe on the audio thread.
 */
#pragma once

#include "dsp/twiddles.h"

enum {
    SINC_TAPS = 16,
    SINC_PHASES = 64,
    SINC_MARGIN = 28,  /* rows on each side of those phases, for creep() */
    SINC_AHEAD = 7,    /* how many frames after its nominal one the interpolator reads */
    CREEP_FRAMES = 16, /* creep() works in groups of so many */
    FIR_TAP_STEP = 16, /* a filter's length is a multiple of this */
    CHUNK_BINS = 16,   /* a chunk of a block's spectrum: their real parts, then the imaginary */
    CHUNK_FLOATS = 2 * CHUNK_BINS,
    BATCH_BLOCKS = 6,   /* see struct spectrum_run */
    LARGEST_INPUT = 16, /* 24 dB over full scale; anything greater is a fault, not sound */
};

/* The fade and half kernels filter by overlap-save, with one transform. The first take a whole tick
 * through a partition of FADE_TAPS, and the second half a tick through one of HALF_TAPS. */
enum {
    FADE_TAPS = 64,
    OVERLAP_FLOATS = FADE_TAPS + TICK_FRAMES, /* in a window of input, and in a spectrum */
    HALF_FRAMES = TICK_FRAMES / 2,
    HALF_TAPS = OVERLAP_FLOATS - HALF_FRAMES,
    OVERLAP_BINS = OVERLAP_FLOATS / 2,
};

_Static_assert(OVERLAP_BINS == OVERLAP_LEAVES * LEAF_BINS, "the transform has one size");

/* How many halves of a tick a slice is, or 0 if it is no whole number of them. */
static inline unsigned slice_halves(struct slice slice)
{
    return (slice.start | slice.frames) % HALF_FRAMES ? 0 : slice.frames / HALF_FRAMES;
}

/* Row SINC_MARGIN + p delays by p / SINC_PHASES of a frame. Tap k weighs the frame k - 8 after the
 * nominal one. */
struct sinc_table {
    struct sinc_row {
        float taps[SINC_TAPS], to_next[SINC_TAPS];
    } row[SINC_PHASES + 2 * SINC_MARGIN];
} VECTOR_ALIGNED;

/* The row for a delay, and how far it lies towards the next. */
static inline const struct sinc_row *sinc_row_at(const struct sinc_table *table, float delay_frames,
                                                 float *between)
{
    const float steps = delay_frames * SINC_PHASES + SINC_MARGIN;
    *between = steps - (float)(int)steps;
    return &table->row[(int)steps];
}

/* The ring is a power of two long, and the place in it is a multiple of CHUNK_BINS. */
struct ring_place {
    float *ring;
    size_t place, mask;
};

static inline float *place_ahead(struct ring_place from, size_t frames)
{
    return from.ring + ((from.place + frames) & from.mask);
}

/* Where a bin's real part lies in a block's spectrum. The other is CHUNK_BINS later. */
static inline size_t bin_place(size_t bin)
{
    return 2 * bin - bin % CHUNK_BINS;
}

/* One block's work on a run of chunks, in a convolution by partitions. With x[p] the input's chunk
 * of p blocks ago, the output's is the sum of x[p] * response[p].
 *
 * That is bound by memory, so only the first block of a batch runs through all the partitions. It
 * leaves sums for the others, which add what has come in since. */
struct spectrum_run {
    const float *in, *response; /* [chunk], and [chunk][partition] */
    float *out;                 /* [chunk] */
    float *history;             /* [chunk][partition], a ring that `in` joins at `newest` */
    float *sums;                /* [chunk][block of the batch, from the second] */
    size_t chunks, partitions, newest, place_in_batch;
    bool adds; /* to `out`, in place of replacing it */
};

/* A place in a ring, on its way to three outputs. */
struct fan {
    uint32_t delay_frames;
    unsigned char outputs[3];
    struct ramp gains[3];
};

/* The ring is a power of two long, and is repeated after its end. */
struct fan_run {
    const float *ring;
    uint32_t place, mask; /* of the first frame, at no delay */
    float *const *outputs;
    unsigned first; /* that frame's place on the ramps */
};

/* The weights of the input, of the input so many frames ago, and of the last output. A lag that is
 * no whole number is read from the straight line between two frames. */
struct pole_zero {
    struct ramp direct, lagged, pole;
    float lag_frames;
};

enum { MID, SIDE };
enum { STEREO_BANDS = 12, BAND_ROW = 16 }; /* a row of bands is padded to whole vectors */

/* The centre is a mix of the mid and the side. The diffuse sound has both of its own. */
enum band_weight { CENTRE_FROM_MID, CENTRE_FROM_SIDE, DIFFUSE_MID, DIFFUSE_SIDE, BAND_WEIGHTS };

/* Two-pole resonators for a stereo pair's mid and side, and how their outputs are mixed. */
struct band_filters {
    float feedback[2][BAND_ROW], outputs[2][2][BAND_ROW]; /* the last two of the mid and the side */
    struct band_powers {
        float mid[BAND_ROW], side[BAND_ROW], shared[BAND_ROW];
    } sums; /* of the outputs' squares, and of their product */
    float from[BAND_WEIGHTS][BAND_ROW], to[BAND_WEIGHTS][BAND_ROW]; /* at the ends of the tick */
};

struct band_mixes {
    float centre[TICK_FRAMES], diffuse[2][TICK_FRAMES];
} VECTOR_ALIGNED;

struct kernels {
    const char *name;

    /* Copies, with 0 for each sample that is no sound. Returns the peak. */
    float (*admit)(float *out, const float *in, size_t n);

    /* The greatest magnitude, or NaN if there is one. */
    float (*peak)(const float *in, size_t n);

    /* out = in * gain, and out += in * gain. */
    void (*scale)(float *out, const float *in, struct ramp gain, size_t n);
    void (*scale_add)(float *out, const float *in, struct ramp gain, size_t n);

    /* Adds what each fan reads, times each of its gains, to its outputs. */
    void (*fan_out)(const struct fan_run *run, const struct fan *fans, size_t count, size_t n);

    /* Schroeder's all-pass, in place. `delayed` is what entered its delay one length ago, and is
     * replaced by what enters now. */
    void (*all_pass)(float *samples, float *delayed, float feedback, size_t n);

    /* Runs n frames, from frame `first` of the tick, and mixes them into the start of `out`. */
    void (*filter_bands)(struct band_filters *filters, const float *mid, const float *side,
                         struct band_mixes *out, unsigned first, size_t n);

    /* out = the weighted sum of three rows; n is a multiple of 16. */
    void (*blend)(float *out, const float *const rows[3], const float weights[3], size_t n);

    /* out[i] += the sum of taps[k] * in[i - k]. Over-reads. */
    void (*fir_add)(float *out, const float *in, const float *taps, size_t count, size_t n);

    /* The same, fading from one filter to another as `share` goes from 0 to 1. Over-reads. */
    void (*fir_fade_add)(float *out, const float *in, const float *from, const float *to,
                         size_t count, struct ramp share, size_t n);

    /* What a spectrum or a sum holds is each tier's own affair, but zeros are silence. A filter has
     * `count` taps, of which only the first FADE_TAPS are taken. */
    void (*fade_prepare)(float *spectrum, const float *taps, size_t count);

    /* Adds a tick to two sums, which lie one after the other: through `spectrum`, and through
     * `taps`, whose spectrum then replaces it. FADE_TAPS frames before `in` are read too. */
    void (*fade_add)(float *sums, const float *in, float *spectrum, const float *taps,
                     size_t count);

    /* Adds a sum's tick, times `gain`, to `out`, and clears the sum. */
    void (*fade_finish)(float *out, float *sum, struct ramp gain);

    /* The filter has HALF_TAPS taps. */
    void (*half_prepare)(float *spectrum, const float *taps);

    /* Adds one or two halves of a tick through two spectra, to sums that lie as [half][spectrum].
     * HALF_TAPS frames before `in` are read too. */
    void (*half_add)(float *sums, const float *in, const float *spectra, size_t halves);

    /* Adds half a tick of two inputs to sums that lie as [input][from, to]. `from` and `to` have a
     * spectrum from fade_prepare() for each input. FADE_TAPS frames before each are read too. */
    void (*half_fade_add)(float *sums, const float *const in[2], const float *from,
                          const float *to);

    /* Adds a half's two sums to two outputs, and clears them. */
    void (*half_finish)(float *first, float *second, float *sums);

    /* out[i] = in delayed by `delay` at frame first + i, which is never negative. Over-reads. */
    void (*resample)(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                     unsigned first, size_t n);

    /* Nearly the same, and far cheaper, for a delay that hardly changes: each group of frames fades
     * from the filter for its start to that for its end. n is a multiple of CREEP_FRAMES up to a
     * tick, and the delay stays within the table, margins included. Over-reads. */
    void (*creep)(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                  unsigned first, size_t n);

    /* out[i] = (1 - pole) * in[i] + pole * out[i - 1], which may be in place. Returns the last. */
    float (*one_pole)(float *out, const float *in, float pole, float previous, size_t n);

    /* Not in place. The frame before the lag's whole frames is read too. Over-reads. Returns the
     * last output, and n is never 0. */
    float (*pole_zero)(float *out, const float *in, const struct pole_zero *filter, float previous,
                       size_t n);

    /* Transforms two blocks of a ring. The order of the bins is each tier's own affair. */
    void (*block_forward)(float *spectrum, const struct block_twiddles *twiddles,
                          const struct ring_place *in);

    void (*convolve_spectra)(const struct spectrum_run *run);

    /* Adds the second of the two blocks, times a block's length, to a ring. Spoils the spectrum. */
    void (*block_inverse)(const struct ring_place *out, const struct block_twiddles *twiddles,
                          float *spectrum);

    /* out += x * h for interleaved complex bins; n counts floats, a multiple of 16. */
    void (*spectrum_multiply_add)(float *out, const float *x, const float *h, size_t n);

    /* Goes between the transform of a real signal and that of its pairs as complex numbers. With
     * a = bin k, m = the conjugate of bin `count` - k, and d = twiddles[k] * (a - m), bin k becomes
     * gain * (m + d), and its mirror the conjugate of gain * (a - d), for each k under count / 2.
     * `count` is a multiple of 16. */
    void (*untangle)(float *bins, const float *twiddles, float gain, size_t count);

    /* out = envelope * a unit Gaussian sequence that `key` names; n is a multiple of 16. */
    void (*noise)(float *out, const float *envelope, uint64_t key, size_t n);
};

/* For a file that has a function of each name. */
#define KERNEL_TABLE(tier)                                                                         \
    {                                                                                              \
        .name = (tier), .admit = admit, .peak = peak, .scale = scale, .scale_add = scale_add,      \
        .fan_out = fan_out, .all_pass = all_pass, .filter_bands = filter_bands, .blend = blend,    \
        .fir_add = fir_add, .fir_fade_add = fir_fade_add, .fade_prepare = fade_prepare,            \
        .fade_add = fade_add, .fade_finish = fade_finish, .half_prepare = half_prepare,            \
        .half_add = half_add, .half_fade_add = half_fade_add, .half_finish = half_finish,          \
        .resample = resample, .creep = creep, .one_pole = one_pole, .pole_zero = pole_zero,        \
        .block_forward = block_forward, .convolve_spectra = convolve_spectra,                      \
        .block_inverse = block_inverse, .spectrum_multiply_add = spectrum_multiply_add,            \
        .untangle = untangle, .noise = noise                                                       \
    }

/* The noise kernel hashes a counter, and sums the hash's four bytes into a near-Gaussian value. */
#define NOISE_MIX_1 0x7feb352du
#define NOISE_MIX_2 0x846ca68bu
#define NOISE_MEAN 510
#define NOISE_SCALE (1 / 147.80054f)

extern const struct kernels kernels_c;

/* The tiers that this CPU can run, from the plain C one up. Returns NULL past the last. */
const struct kernels *kernels_tier(unsigned index);

/* What dsp_init() chose: the best tier, or the one that OTOLITH_KERNELS names. */
extern const struct kernels *dsp;

/* dsp_init() fills this. */
extern struct sinc_table sinc_table;
void sinc_table_fill(void);

/* Control. Call it before any other DSP; calling it again is harmless. */
void dsp_init(void);
