/* Renders a scene to a file, a block at a time. A sound is open only while it plays. */
#include "files/scene.h"

#include <unistd.h>

#include "ambience/synthesis.h"

#define PROGRESS_SECONDS 0.1

struct job {
    struct scene *scene;
    otolith_engine *engine;
    struct writer writer;
    unsigned rate_hz;
    double seconds; /* the length without the tail, as far as it is known */
    bool length_known, length_estimated;
    uint64_t now, first_written, last_written;
    double next_progress;
};

static int blame(const struct job *job, const struct scene_sound *sound, otolith_error *error)
{
    if (job->scene->name)
        error_prefix(error, "%s: line %u", job->scene->name, sound->line);
    return -EINVAL;
}

static int open_file(struct scene_sound *sound, bool again, otolith_error *error)
{
    const struct decoder_request request = {sound->source, sound->track, .quiet = again};
    return reader_open(&sound->reader, request, sound->channels, error);
}

/* Finds a sound's rate and length. Returns the rate, or a negative errno. */
static int inspect(struct job *job, struct scene_sound *sound, otolith_error *error)
{
    struct model model;
    if (sound->is_ambience ? model_load(&model, sound->source, error) < 0
                           : open_file(sound, false, error) < 0)
        return blame(job, sound, error);
    const int rate_hz = (int)(sound->is_ambience ? model.rate_hz : sound->reader.decoded.rate_hz);
    double seconds = sound->seconds;
    if (sound->is_ambience) {
        if (seconds == 0)
            seconds = sound->seconds =
                model_seconds(&model) * settings_number(&sound->settings, KEY_TIME_STRETCH);
        model_free(&model);
    } else if (seconds == 0) {
        seconds = sound->reader.decoded.seconds;
        job->length_estimated |= sound->reader.decoded.estimated;
    }
    if (job->scene->count > 1 && sound->reader.decoded.reopens)
        reader_close(&sound->reader);
    job->seconds = fmax(job->seconds, sound->start_seconds + seconds);
    job->length_known &= seconds > 0;
    return rate_hz;
}

/* Every sound is checked before any is rendered. The rate is the highest of theirs. */
static int plan(struct job *job, unsigned wanted_rate_hz, otolith_error *error)
{
    struct scene *scene = job->scene;
    int highest_hz = 0;
    job->length_known = true;
    for (struct scene_sound *sound = scene->sounds; sound < scene->sounds + scene->count; sound++) {
        otolith_settings settings = {0};
        settings_merge(&settings, &scene->settings, SCOPE_STREAM);
        if (settings_make_polar(&sound->settings, &settings, error) < 0)
            return blame(job, sound, error);
        settings_merge(&settings, &sound->settings, SCOPE_STREAM);
        sound->settings = settings;
        const int rate_hz = inspect(job, sound, error);
        if (rate_hz < 0)
            return rate_hz;
        highest_hz = rate_hz > highest_hz ? rate_hz : highest_hz;
    }
    job->rate_hz = wanted_rate_hz ? wanted_rate_hz
                                  : (unsigned)clamp(highest_hz, OTOLITH_MIN_RATE, OTOLITH_MAX_RATE);
    for (struct scene_sound *sound = scene->sounds; sound < scene->sounds + scene->count; sound++) {
        sound->start_frame = (uint64_t)llround(sound->start_seconds * job->rate_hz);
        sound->end_frame =
            sound->seconds > 0
                ? sound->start_frame + (uint64_t)ceil(sound->seconds * job->rate_hz - 1e-6)
                : UINT64_MAX;
    }
    return 0;
}

static int start_sound(struct job *job, struct scene_sound *sound, otolith_error *error)
{
    struct reader *reader = &sound->reader;
    if (sound->is_ambience)
        sound->stream =
            otolith_ambience_create(job->engine, sound->source, &sound->settings, error);
    else if ((reader->decoder || open_file(sound, true, error) == 0) &&
             reader_set_rate(reader, job->rate_hz, error) == 0)
        sound->stream =
            otolith_stream_create(job->engine, reader->plan.layout.count,
                                  reader->plan.layout.channels, &sound->settings, error);
    sound->state = SOUND_PLAYING;
    return sound->stream ? 0 : blame(job, sound, error);
}

/* Starts and ends the sounds that are due. Returns the frames until the next is, up to a block;
 * or a negative errno. */
static int cue_sounds(struct job *job, bool *any_left, otolith_error *error)
{
    uint64_t next = job->now + BLOCK_FRAMES;
    *any_left = false;
    for (struct scene_sound *sound = job->scene->sounds;
         sound < job->scene->sounds + job->scene->count; sound++) {
        if (sound->state == SOUND_WAITING && sound->start_frame <= job->now &&
            start_sound(job, sound, error) < 0)
            return -EINVAL;
        if (sound->state == SOUND_PLAYING && sound->end_frame <= job->now) {
            otolith_stream_destroy(sound->stream);
            reader_close(&sound->reader);
            sound->state = SOUND_DONE;
        }
        if (sound->state == SOUND_DONE)
            continue;
        const uint64_t due = sound->state == SOUND_WAITING ? sound->start_frame : sound->end_frame;
        next = due < next ? due : next;
        *any_left = true;
    }
    return (int)(next - job->now);
}

static int feed_sounds(struct job *job, size_t frames, otolith_error *error)
{
    for (struct scene_sound *sound = job->scene->sounds;
         sound < job->scene->sounds + job->scene->count; sound++) {
        if (sound->state != SOUND_PLAYING || sound->is_ambience)
            continue;
        const int got = reader_read(&sound->reader, frames, error);
        if (got < 0)
            return got;
        if ((size_t)got < frames)
            sound->end_frame = job->now + (size_t)got;
        otolith_stream_feed(sound->stream, (const float *const *)sound->reader.planes);
    }
    return 0;
}

static void show_progress(struct job *job, bool finished)
{
    enum { WIDTH = 40 };
    if (!isatty(STDERR_FILENO) || (!finished && clock_seconds() < job->next_progress))
        return;
    job->next_progress = clock_seconds() + PROGRESS_SECONDS;
    const double seconds = (double)job->now / job->rate_hz;
    char bar[WIDTH + 1] = "";
    if (job->length_known) {
        const double share = fmin(1, seconds / job->seconds);
        for (int i = 0; i < WIDTH; i++)
            bar[i] = i < share * WIDTH ? '#' : '.';
        fprintf(stderr, "\r[%s] %3.0f%% ", bar, 100 * share);
    }
    fprintf(stderr, "%s%.0f:%02.0f%s", job->length_known ? "" : "\r", floor(seconds / 60),
            floor(fmod(seconds, 60)), finished ? "\n" : "");
}

/* Renders some frames, and writes those that lie between the first and the last. */
static int render_block(struct job *job, size_t frames, otolith_error *error)
{
    float left[BLOCK_FRAMES], right[BLOCK_FRAMES];
    otolith_engine_render(job->engine, left, right, frames);
    const uint64_t start = job->now, end = job->now += frames;
    const uint64_t from = start > job->first_written ? start : job->first_written;
    const uint64_t to = end < job->last_written ? end : job->last_written;
    if (from >= to)
        return 0;
    return writer_write(&job->writer,
                        (const float *const[]){left + (from - start), right + (from - start)},
                        (size_t)(to - from), error);
}

static int run(struct job *job, otolith_error *error)
{
    int result = 0;
    uint64_t input_end = UINT64_MAX;
    while (result == 0 && job->now < job->last_written) {
        bool any_left;
        int frames = cue_sounds(job, &any_left, error);
        if (frames < 0)
            return frames;
        if (!any_left && input_end == UINT64_MAX)
            input_end = job->now + job->first_written;
        if (!any_left && job->now >= input_end && !otolith_engine_sounding(job->engine))
            break;
        if (!any_left)
            frames = TICK_FRAMES;
        if ((result = feed_sounds(job, (size_t)frames, error)) == 0)
            result = render_block(job, (size_t)frames, error);
        show_progress(job, false);
    }
    show_progress(job, true);
    return result;
}

int scene_render(struct scene *scene, struct output output, bool cut, otolith_error *error)
{
    struct job job = {.scene = scene, .writer.draft.fd = -1, .last_written = UINT64_MAX};
    int result = plan(&job, output.rate_hz, error);
    if (result == 0 && !(job.engine = otolith_engine_create(job.rate_hz, &scene->settings, error)))
        result = -EINVAL;
    if (result == 0) {
        if (otolith_engine_warning(job.engine))
            complain("%s", otolith_engine_warning(job.engine));
        /* An ambience's first frame is centred one whole frame after it starts. */
        job.first_written =
            cut ? ambience_frame_size(job.rate_hz) : otolith_engine_latency(job.engine);
        if (cut)
            job.last_written = scene->sounds->end_frame += job.first_written;
        output.rate_hz = job.rate_hz;
        output.very_long = !job.length_known || job.length_estimated ||
                           (job.seconds + 60) * job.rate_hz * EARS * sizeof(float) > UINT32_MAX;
        result = writer_open(&job.writer, output, EARS, true, error);
    }
    if (result == 0)
        result = run(&job, error);
    result = writer_close(&job.writer, result, error);

    otolith_engine_destroy(job.engine);
    for (size_t i = 0; i < scene->count; i++)
        reader_close(&scene->sounds[i].reader);
    free(scene->sounds);
    return result;
}
