/* Non-uniformly partitioned convolution, after Gardner (1995).
 *
 * The head of the response, one tick long, is applied at once, which removes all latency. The rest
 * is cut into levels of growing partitions, each a uniform overlap-save convolver with a delay line
 * of spectra. The first level runs after every tick. Each later one starts a little more than one
 * of its partitions into the response, and spreads its work over the slack that is left.
 *
 * A response that starts with silence, as a room's does in its predelay, needs no head. The first
 * level then has longer partitions, and runs less often.
 */
#include "dsp/convolver.h"

#include "dsp/kernels.h"

enum {
    MOST_LEVELS = 3,
    LONGEST_FIRST_BLOCK = 512, /* all of its work falls in one tick */
    SLACK_SHARE = 4,           /* a level's slack is at least its block over this */
    RUN_CHUNKS = 16,           /* so many are multiplied in one step */
    /* The cost of a transform for each chunk of its bins, in products of two chunks. */
    TRANSFORM_COST = 12,
    MOST_PATHS = 2 * CONVOLVER_MOST_PORTS,
};

/* The next level pays for its transforms only if this one would need over `most_partitions`. */
static const struct {
    size_t block, most_partitions;
} sizes[MOST_LEVELS] = {{TICK_FRAMES, 32}, {2048, 64}, {8192, SIZE_MAX}};

struct level {
    struct block_twiddles twiddles;
    size_t block, partitions, chunks;
    size_t slack; /* frames from the end of a block of input to the start of its output */

    /* See struct spectrum_run. */
    float *responses, *sums; /* for each path */
    float *history, *in;     /* for each input */
    float *out;              /* for each output */
    size_t newest;

    /* A bit for each port that has a spectrum in this block. Any other is silent. */
    unsigned inputs_taken, outputs_made;
    uint64_t block_end; /* the frame after the block that is being worked on */
    size_t blocks_done, step, spent, cost;
};

struct port {
    float head[2 * TICK_FRAMES + OVERREAD] VECTOR_ALIGNED; /* the last tick and this one */
    float *ring;
    uint64_t active_until; /* when all of its state is zero again */
};

/* The heads from one input to two neighbouring outputs, for the half kernels. */
struct head_pair {
    float spectra[2][OVERLAP_FLOATS] VECTOR_ALIGNED;
    unsigned input, first_output;
};

struct convolver {
    struct port inputs[CONVOLVER_MOST_PORTS];
    float heads[MOST_PATHS][TICK_FRAMES] VECTOR_ALIGNED;
    struct convolver_path paths[MOST_PATHS];
    float *outputs[CONVOLVER_MOST_PORTS]; /* rings of finished sound, cleared as they are read */
    unsigned path_count, input_count, output_count, level_count;
    struct level levels[MOST_LEVELS];
    size_t ring_size, frames, memory_frames;
    float *head_sums;
    struct head_pair *head_pairs;
    unsigned pair_count;
    bool has_head;

    uint64_t now; /* its own clock, which stands still while it sleeps */
    uint64_t active_until, sounding_until;
};

/* Where a chunk starts, in an array of [row][chunk][each]. */
static size_t chunk_at(const struct level *level, size_t row, size_t chunk, size_t each)
{
    return (row * level->chunks + chunk) * each * CHUNK_FLOATS;
}

static bool starts_silent(const struct convolver *c, size_t frames)
{
    for (unsigned i = 0; i < c->path_count; i++)
        if (dsp->peak(c->paths[i].taps, min_size(frames, c->frames)) != 0)
            return false;
    return true;
}

static void plan_levels(struct convolver *c)
{
    size_t first = sizes[0].block;
    while (first < LONGEST_FIRST_BLOCK && starts_silent(c, 2 * first))
        first *= 2;
    for (size_t start = first; c->frames > start; c->level_count++) {
        struct level *level = &c->levels[c->level_count];
        const size_t block = level->block = c->level_count ? sizes[c->level_count].block : first;
        level->slack = start - block;
        level->chunks = block / CHUNK_BINS;
        level->partitions = (c->frames - start + block - 1) / block;
        if (level->partitions > sizes[c->level_count].most_partitions) {
            const size_t next = sizes[c->level_count + 1].block;
            level->partitions = (next + next / SLACK_SHARE - start + block - 1) / block;
        }
        start += level->partitions * block;
    }
    const size_t largest = c->level_count ? c->levels[c->level_count - 1].block : TICK_FRAMES;
    c->ring_size = 4 * largest;
    c->memory_frames = c->frames + (BATCH_BLOCKS + 2) * largest;
}

static size_t run_count(const struct level *level)
{
    return (level->chunks + RUN_CHUNKS - 1) / RUN_CHUNKS;
}

static size_t step_count(const struct convolver *c, const struct level *level)
{
    return c->input_count + run_count(level) + c->output_count;
}

/* An input's ring is still empty, and serves to work in. */
static void transform_response(const struct convolver *c, const struct level *level, unsigned path)
{
    const struct ring_place work = {c->inputs[0].ring, 0, c->ring_size - 1};
    const struct ramp scale = ramp_steady(1 / (float)level->block);
    for (size_t p = 0; p < level->partitions; p++) {
        const size_t first = level->slack + (p + 1) * level->block;
        dsp->scale(work.ring, c->paths[path].taps + first, scale,
                   min_size(level->block, c->frames - first));
        dsp->block_forward(level->in, &level->twiddles, &work);
        silence(work.ring, level->block);
        for (size_t chunk = 0; chunk < level->chunks; chunk++)
            memcpy(level->responses + chunk_at(level, path, chunk, level->partitions) +
                       p * CHUNK_FLOATS,
                   level->in + chunk * CHUNK_FLOATS, CHUNK_FLOATS * sizeof(float));
    }
}

static bool prepare_level(struct convolver *c, struct level *level)
{
    level->responses = alloc_floats(chunk_at(level, c->path_count, 0, level->partitions));
    level->sums = alloc_floats(chunk_at(level, c->path_count, 0, BATCH_BLOCKS - 1));
    level->history = alloc_floats(chunk_at(level, c->input_count, 0, level->partitions));
    level->in = alloc_floats(chunk_at(level, c->input_count, 0, 1));
    level->out = alloc_floats(chunk_at(level, c->output_count, 0, 1));
    if (block_twiddles_init(&level->twiddles, level->block) < 0 || !level->responses ||
        !level->sums || !level->history || !level->in || !level->out)
        return false;
    level->step = step_count(c, level);
    level->cost = run_count(level) * RUN_CHUNKS * c->path_count * level->partitions +
                  level->chunks * (c->input_count + c->output_count) * TRANSFORM_COST;
    for (unsigned path = 0; path < c->path_count; path++)
        transform_response(c, level, path);
    return true;
}

static void prepare_head(struct convolver *c, unsigned path)
{
    const unsigned input = c->paths[path].input, side = c->paths[path].output % 2;
    const unsigned first_output = c->paths[path].output - side;
    struct head_pair *pair = c->head_pairs, *end = pair + c->pair_count;
    while (pair < end && (pair->input != input || pair->first_output != first_output))
        pair++;
    c->pair_count += pair == end;
    pair->input = input;
    pair->first_output = first_output;
    _Static_assert((int)HALF_TAPS == TICK_FRAMES, "a head is one partition");
    dsp->half_prepare(pair->spectra[side], c->heads[path]);
}

static bool prepare(struct convolver *c)
{
    c->head_sums = alloc_floats(round_up(c->output_count, 2) * 2 * OVERLAP_FLOATS);
    c->head_pairs = alloc_aligned(c->path_count, sizeof *c->head_pairs);
    bool ok = c->head_sums && c->head_pairs;
    for (unsigned i = 0; ok && i < c->path_count; i++)
        prepare_head(c, i);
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
    c->has_head = !starts_silent(c, TICK_FRAMES);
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
        free_floats(c->inputs[i].ring, c->ring_size);
        free_floats(c->outputs[i], c->ring_size);
    }
    for (struct level *level = c->levels; level < c->levels + c->level_count; level++) {
        block_twiddles_free(&level->twiddles);
        free_floats(level->responses, chunk_at(level, c->path_count, 0, level->partitions));
        free_floats(level->sums, chunk_at(level, c->path_count, 0, BATCH_BLOCKS - 1));
        free_floats(level->history, chunk_at(level, c->input_count, 0, level->partitions));
        free_floats(level->in, chunk_at(level, c->input_count, 0, 1));
        free_floats(level->out, chunk_at(level, c->output_count, 0, 1));
    }
    free(c->head_sums);
    free(c->head_pairs);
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
    const struct ring_place window = {c->inputs[input].ring, level->block_end - 2 * level->block,
                                      c->ring_size - 1};
    dsp->block_forward(level->in + chunk_at(level, input, 0, 1), &level->twiddles, &window);
    level->inputs_taken |= 1u << input;
}

/* The runs take turns to start a batch, so that every block has about the same work. */
static void multiply_run(const struct convolver *c, struct level *level, size_t run)
{
    const size_t chunk = run * RUN_CHUNKS, partitions = level->partitions;
    level->outputs_made = 0;
    for (unsigned i = 0; i < c->path_count; i++) {
        const unsigned input = c->paths[i].input, output = c->paths[i].output;
        if (!(level->inputs_taken >> input & 1))
            continue;
        dsp->convolve_spectra(&(struct spectrum_run){
            .in = level->in + chunk_at(level, input, chunk, 1),
            .response = level->responses + chunk_at(level, i, chunk, partitions),
            .out = level->out + chunk_at(level, output, chunk, 1),
            .history = level->history + chunk_at(level, input, chunk, partitions),
            .sums = level->sums + chunk_at(level, i, chunk, BATCH_BLOCKS - 1),
            .chunks = min_size(RUN_CHUNKS, level->chunks - chunk),
            .partitions = partitions,
            .newest = level->newest,
            .place_in_batch = (level->blocks_done + run) % BATCH_BLOCKS,
            .adds = level->outputs_made >> output & 1,
        });
        level->outputs_made |= 1u << output;
    }
}

static void transform_output(struct convolver *c, struct level *level, unsigned output)
{
    if (!(level->outputs_made >> output & 1))
        return;
    const struct ring_place due = {c->outputs[output], level->block_end + level->slack,
                                   c->ring_size - 1};
    dsp->block_inverse(&due, &level->twiddles, level->out + chunk_at(level, output, 0, 1));
}

/* Does the level's next piece of work, and returns its cost. */
static size_t take_step(struct convolver *c, struct level *level)
{
    const size_t step = level->step++, first_output = c->input_count + run_count(level);
    if (step < c->input_count) {
        transform_input(c, level, (unsigned)step);
    } else if (step < first_output) {
        multiply_run(c, level, step - c->input_count);
        return level->partitions * RUN_CHUNKS * c->path_count;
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
        level->blocks_done++;
        level->newest = (level->newest ? level->newest : level->partitions) - 1;
        level->step = level->spent = level->inputs_taken = 0;
    }
    const uint64_t due = (uint64_t)level->cost * (into_block + TICK_FRAMES);
    while (level->step < step_count(c, level) &&
           (uint64_t)level->spent * (level->slack + TICK_FRAMES) < due)
        level->spent += take_step(c, level);
}

static void take_input(struct convolver *c, struct port *port, const float *in, size_t frames)
{
    if (in && dsp->peak(in, frames) > 0) {
        const uint64_t end = (c->now / TICK_FRAMES + 1) * TICK_FRAMES;
        c->active_until = port->active_until = end + round_up(c->memory_frames, TICK_FRAMES);
        c->sounding_until = end + c->frames;
    } else if (c->now >= port->active_until) {
        return;
    }
    float *head = port->head + TICK_FRAMES + c->now % TICK_FRAMES;
    if (in)
        memcpy(head, in, frames * sizeof *in);
    else
        silence(head, frames);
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

static void add_heads_directly(const struct convolver *c, float *const *out, struct slice slice)
{
    for (unsigned i = 0; i < c->path_count; i++) {
        const struct convolver_path *path = &c->paths[i];
        if (input_active(c, path->input))
            dsp->fir_add(out[path->output],
                         c->inputs[path->input].head + TICK_FRAMES + slice_phase(slice),
                         c->heads[i], TICK_FRAMES, slice.frames);
    }
}

/* As [pair of outputs][half][output of the pair]. */
static float *head_sums_of(const struct convolver *c, size_t first_output, size_t half)
{
    return c->head_sums + 2 * (first_output + half) * OVERLAP_FLOATS;
}

/* The same for whole halves of a tick, at a third of the cost. */
static void add_heads_as_spectra(const struct convolver *c, float *const *out, struct slice slice)
{
    const size_t halves = slice_halves(slice);
    for (const struct head_pair *pair = c->head_pairs; pair < c->head_pairs + c->pair_count; pair++)
        if (input_active(c, pair->input))
            dsp->half_add(head_sums_of(c, pair->first_output, 0),
                          c->inputs[pair->input].head + TICK_FRAMES + slice_phase(slice),
                          pair->spectra[0], halves);
    /* A last output that has no partner has a silent one, and may stand in for it. */
    for (size_t i = 0; i < c->output_count; i += 2)
        for (size_t half = 0; half < halves; half++)
            dsp->half_finish(out[i] + half * HALF_FRAMES,
                             out[min_size(i + 1, c->output_count - 1)] + half * HALF_FRAMES,
                             head_sums_of(c, i, half));
}

void convolver_run(struct convolver *c, const float *const *in, float *const *out,
                   struct slice slice)
{
    c->now = c->now / TICK_FRAMES * TICK_FRAMES + slice_phase(slice);
    for (unsigned i = 0; i < c->input_count; i++)
        take_input(c, &c->inputs[i], in[i], slice.frames);
    if (convolver_asleep(c))
        return;

    if (c->has_head && slice_halves(slice))
        add_heads_as_spectra(c, out, slice);
    else if (c->has_head)
        add_heads_directly(c, out, slice);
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
        silence(level->history, chunk_at(level, c->input_count, 0, level->partitions));
        silence(level->sums, chunk_at(level, c->path_count, 0, BATCH_BLOCKS - 1));
        level->step = step_count(c, level);
    }
    c->now = c->active_until = c->sounding_until = 0;
}
