/* Non-uniformly partitioned convolution, after Gardner (1995).
 *
 * The first tick's worth of taps is a direct FIR, which removes all latency. The rest is cut into
 * levels of growing partitions, each a uniform overlap-save convolver with a delay line of
 * spectra. The first level runs at every tick. Each later one starts two of its partitions into
 * the response, so it has one partition's time to do its work, and does an equal share each tick.
 */
#include "dsp/convolver.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"

enum {
    MOST_LEVELS = 3,
    LEVEL_GROWTH = 8,
    /* Another level pays for its transforms only if it saves this many partitions. */
    MOST_PARTITIONS_BEFORE_LEVEL = 40,
    /* The cost of a transform for each chunk of its bins, in products of two chunks. */
    TRANSFORM_COST = 12,
    MOST_PATHS = 2 * CONVOLVER_MOST_PORTS,
};

struct level {
    const struct fft *fft;
    size_t block, partitions, chunks;
    size_t lead; /* blocks from the end of a block of input to the start of its output */

    /* Chunks come first, so that each sum over partitions runs through memory in order. */
    float *responses; /* [chunk][path][partition] */
    float *history;   /* [chunk][input][partition], a ring whose newest entry is `newest` */
    float *sums;      /* [output][chunk] */
    size_t newest;

    uint64_t block_end; /* the frame after the block that is being worked on */
    size_t step, spent, cost;
};

struct port {
    float head[2 * TICK_FRAMES + OVERREAD] VECTOR_ALIGNED; /* the last tick and this one */
    float *ring;
    uint64_t active_until; /* when all of its state is zero again */
};

struct convolver {
    struct port inputs[CONVOLVER_MOST_PORTS];
    float heads[MOST_PATHS][TICK_FRAMES] VECTOR_ALIGNED;
    struct convolver_path paths[MOST_PATHS];
    float *outputs[CONVOLVER_MOST_PORTS]; /* rings of finished sound, cleared as they are read */
    unsigned path_count, input_count, output_count, level_count;
    struct level levels[MOST_LEVELS];
    size_t ring_size, frames, memory_frames;
    float *signal, *spectrum;

    uint64_t now; /* its own clock, which stands still while it sleeps */
    uint64_t active_until, sounding_until;
};

static float *chunk_at(float *base, size_t chunk, size_t rows, size_t row, size_t partitions)
{
    return base + (chunk * rows + row) * partitions * CHUNK_FLOATS;
}

/* Spreads a spectrum over the chunks of one row and partition. */
static void scatter(const struct convolver *c, const struct level *level, float *base, size_t rows,
                    size_t row, size_t partition)
{
    for (size_t chunk = 0; chunk < level->chunks; chunk++)
        memcpy(chunk_at(base, chunk, rows, row, level->partitions) + partition * CHUNK_FLOATS,
               c->spectrum + chunk * CHUNK_FLOATS, CHUNK_FLOATS * sizeof(float));
}

static size_t level_start(const struct level *level)
{
    return (level->lead + 1) * level->block;
}

static void plan_levels(struct convolver *c)
{
    for (size_t block = TICK_FRAMES; c->frames > TICK_FRAMES; block *= LEVEL_GROWTH) {
        struct level *level = &c->levels[c->level_count++];
        level->block = block;
        level->lead = block > TICK_FRAMES;
        level->chunks = fft_floats(2 * block) / CHUNK_FLOATS;
        level->partitions = (c->frames - level_start(level) + block - 1) / block;
        if (c->level_count == MOST_LEVELS || level->partitions <= MOST_PARTITIONS_BEFORE_LEVEL)
            break;
        level->partitions = (block * 2 * LEVEL_GROWTH - level_start(level)) / block;
    }
    const size_t largest = c->level_count ? c->levels[c->level_count - 1].block : TICK_FRAMES;
    c->ring_size = 4 * largest;
    c->memory_frames = c->frames + 6 * largest;
}

static size_t step_count(const struct convolver *c, const struct level *level)
{
    return c->input_count + level->chunks + c->output_count;
}

static size_t history_floats(const struct convolver *c, const struct level *level)
{
    return level->chunks * c->input_count * level->partitions * CHUNK_FLOATS;
}

static bool prepare_level(struct convolver *c, struct level *level)
{
    const size_t floats = level->chunks * CHUNK_FLOATS;
    level->fft = fft_get(2 * level->block);
    level->responses = alloc_floats(floats * c->path_count * level->partitions);
    level->history = alloc_floats(history_floats(c, level));
    level->sums = alloc_floats(floats * c->output_count);
    if (!level->fft || !level->responses || !level->history || !level->sums)
        return false;
    level->step = step_count(c, level);
    level->cost = level->chunks * (c->path_count * level->partitions +
                                   (size_t)(c->input_count + c->output_count) * TRANSFORM_COST);

    const struct ramp scale = ramp_steady(0.5f / (float)level->block);
    for (unsigned path = 0; path < c->path_count; path++) {
        for (size_t p = 0; p < level->partitions; p++) {
            const size_t first = level_start(level) + p * level->block;
            silence(c->signal, 2 * level->block);
            dsp->scale(c->signal, c->paths[path].taps + first, scale,
                       min_size(level->block, c->frames - first));
            fft_forward(level->fft, c->signal, c->spectrum);
            scatter(c, level, level->responses, c->path_count, path, p);
        }
    }
    return true;
}

static bool prepare(struct convolver *c)
{
    c->signal = alloc_floats(c->ring_size / 2);
    c->spectrum = alloc_floats(fft_floats(c->ring_size / 2));
    bool ok = c->signal && c->spectrum;
    for (unsigned i = 0; ok && i < c->input_count; i++)
        ok = (c->inputs[i].ring = alloc_floats(c->ring_size)) != NULL;
    for (unsigned i = 0; ok && i < c->output_count; i++)
        ok = (c->outputs[i] = alloc_floats(c->ring_size)) != NULL;
    for (unsigned i = 0; ok && i < c->level_count; i++)
        ok = prepare_level(c, &c->levels[i]);
    return ok;
}

struct convolver *convolver_create(const struct convolver_path *paths, unsigned count,
                                   size_t frames)
{
    struct convolver *c = alloc_aligned(1, sizeof *c);
    if (!c)
        return NULL;
    c->path_count = count;
    c->frames = frames;
    for (unsigned i = 0; i < count; i++) {
        c->paths[i] = paths[i];
        c->input_count = (unsigned)max_size(c->input_count, paths[i].input + 1);
        c->output_count = (unsigned)max_size(c->output_count, paths[i].output + 1);
        memcpy(c->heads[i], paths[i].taps, min_size(frames, TICK_FRAMES) * sizeof(float));
    }
    plan_levels(c);
    if (prepare(c))
        return c;
    convolver_destroy(c);
    return NULL;
}

void convolver_destroy(struct convolver *c)
{
    if (!c)
        return;
    for (unsigned i = 0; i < CONVOLVER_MOST_PORTS; i++) {
        free(c->inputs[i].ring);
        free(c->outputs[i]);
    }
    for (unsigned i = 0; i < c->level_count; i++) {
        free(c->levels[i].responses);
        free(c->levels[i].history);
        free(c->levels[i].sums);
    }
    free(c->signal);
    free(c->spectrum);
    free(c);
}

static bool input_active(const struct convolver *c, unsigned input)
{
    return c->now < c->inputs[input].active_until;
}

static void transform_input(struct convolver *c, struct level *level, unsigned input)
{
    if (!input_active(c, input))
        return;
    for (size_t half = 0; half < 2; half++) {
        const size_t at = (level->block_end - (2 - half) * level->block) & (c->ring_size - 1);
        memcpy(c->signal + half * level->block, c->inputs[input].ring + at,
               level->block * sizeof(float));
    }
    fft_forward(level->fft, c->signal, c->spectrum);
    scatter(c, level, level->history, c->input_count, input, level->newest);
}

static void multiply_chunk(struct convolver *c, struct level *level, size_t chunk)
{
    for (unsigned output = 0; output < c->output_count; output++)
        silence(chunk_at(level->sums, output, level->chunks, chunk, 1), CHUNK_FLOATS);
    for (unsigned i = 0; i < c->path_count; i++) {
        const struct convolver_path *path = &c->paths[i];
        if (input_active(c, path->input))
            dsp->spectrum_dot_add(
                chunk_at(level->sums, path->output, level->chunks, chunk, 1),
                chunk_at(level->history, chunk, c->input_count, path->input, level->partitions),
                chunk_at(level->responses, chunk, c->path_count, i, level->partitions),
                level->newest, level->partitions);
    }
}

static void transform_output(struct convolver *c, struct level *level, unsigned output)
{
    const size_t at = (level->block_end + level->lead * level->block) & (c->ring_size - 1);
    fft_inverse(level->fft, chunk_at(level->sums, output, level->chunks, 0, 1), c->signal);
    dsp->scale_add(c->outputs[output] + at, c->signal + level->block, ramp_steady(1), level->block);
}

/* Does the level's next piece of work, and returns its cost. */
static size_t take_step(struct convolver *c, struct level *level)
{
    const size_t step = level->step++, first_output = c->input_count + level->chunks;
    if (step < c->input_count) {
        transform_input(c, level, (unsigned)step);
    } else if (step < first_output) {
        multiply_chunk(c, level, step - c->input_count);
        return c->path_count * level->partitions;
    } else {
        transform_output(c, level, (unsigned)(step - first_output));
    }
    return level->chunks * TRANSFORM_COST;
}

static void work(struct convolver *c, struct level *level)
{
    const size_t into_block = c->now & (level->block - 1);
    if (into_block == 0) {
        level->block_end = c->now;
        level->newest = (level->newest ? level->newest : level->partitions) - 1;
        level->step = level->spent = 0;
    }
    const uint64_t due = (uint64_t)level->cost * (into_block + TICK_FRAMES);
    while (level->step < step_count(c, level) && (uint64_t)level->spent * level->block < due)
        level->spent += take_step(c, level);
}

static void take_input(struct convolver *c, struct port *port, const float *in, struct slice slice)
{
    if (in && dsp->peak(in, slice.frames) > 0) {
        const uint64_t end = (c->now / TICK_FRAMES + 1) * TICK_FRAMES;
        c->active_until = port->active_until = end + round_up(c->memory_frames, TICK_FRAMES);
        c->sounding_until = end + c->frames;
    } else if (c->now >= port->active_until) {
        return;
    }
    float *head = port->head + TICK_FRAMES + slice_phase(slice);
    if (in)
        memcpy(head, in, slice.frames * sizeof *in);
    else
        silence(head, slice.frames);
}

static void end_tick(struct convolver *c)
{
    for (unsigned i = 0; i < c->input_count; i++) {
        struct port *port = &c->inputs[i];
        if (!input_active(c, i))
            continue;
        const size_t at = (c->now - TICK_FRAMES) & (c->ring_size - 1);
        memcpy(port->ring + at, port->head + TICK_FRAMES, TICK_FRAMES * sizeof(float));
        memcpy(port->head, port->head + TICK_FRAMES, TICK_FRAMES * sizeof(float));
    }
    for (unsigned i = 0; i < c->level_count; i++)
        work(c, &c->levels[i]);
}

void convolver_run(struct convolver *c, const float *const *in, float *const *out,
                   struct slice slice)
{
    c->now = c->now / TICK_FRAMES * TICK_FRAMES + slice_phase(slice);
    for (unsigned i = 0; i < c->input_count; i++)
        take_input(c, &c->inputs[i], in[i], slice);
    if (convolver_asleep(c))
        return;

    for (unsigned i = 0; i < c->path_count; i++) {
        const struct convolver_path *path = &c->paths[i];
        if (input_active(c, path->input))
            dsp->fir_add(out[path->output],
                         c->inputs[path->input].head + TICK_FRAMES + slice_phase(slice),
                         c->heads[i], TICK_FRAMES, slice.frames);
    }
    for (unsigned i = 0; i < c->output_count; i++) {
        float *finished = c->outputs[i] + (c->now & (c->ring_size - 1));
        dsp->scale_add(out[i], finished, ramp_steady(1), slice.frames);
        silence(finished, slice.frames);
    }
    c->now += slice.frames;
    if (c->now % TICK_FRAMES == 0)
        end_tick(c);
}

bool convolver_sounding(const struct convolver *c)
{
    return c->now < c->sounding_until;
}

bool convolver_asleep(const struct convolver *c)
{
    return c->now >= c->active_until;
}

void convolver_clear(struct convolver *c)
{
    if (convolver_asleep(c))
        return;
    for (unsigned i = 0; i < c->input_count; i++) {
        silence(c->inputs[i].ring, c->ring_size);
        silence(c->inputs[i].head, COUNT_OF(c->inputs[i].head));
        c->inputs[i].active_until = 0;
    }
    for (unsigned i = 0; i < c->output_count; i++)
        silence(c->outputs[i], c->ring_size);
    for (struct level *level = c->levels; level < c->levels + c->level_count; level++) {
        silence(level->history, history_floats(c, level));
        level->step = step_count(c, level);
    }
    c->now = c->active_until = c->sounding_until = 0;
}
