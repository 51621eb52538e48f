#include "slave.h"

#include "base/base.h"
#include "samples.h"

#define SLAVE_ID "otolith_wrapped_slave"

enum { USUAL_RATE_HZ = 48000 };

/* `otolith enable` keeps the definitions that it replaces in otolith.before. Beneath us they count
 * again, or a default that plays to "surround51" would lead back to itself. */
static int restore_names(snd_config_t *top)
{
    snd_config_t *before, *pcms, *replacement, *original;
    snd_config_iterator_t i, next;
    if (snd_config_search(top, "otolith.before", &before) < 0 ||
        snd_config_get_type(before) != SND_CONFIG_TYPE_COMPOUND ||
        snd_config_search(top, "pcm", &pcms) < 0)
        return 0;
    snd_config_for_each (i, next, before) {
        snd_config_t *node = snd_config_iterator_entry(i);
        const char *id = "", *alias;
        snd_config_get_id(node, &id);
        if (snd_config_search(pcms, id, &replacement) < 0 ||
            (snd_config_get_string(replacement, &alias) == 0
                 ? strcmp(alias, "otolith.default") != 0
                 : snd_config_search(replacement, "from_otolith", NULL) < 0))
            continue;
        const int result = snd_config_copy(&original, node);
        if (result < 0)
            return result;
        snd_config_delete(replacement);
        snd_config_add(pcms, original);
    }
    return 0;
}

/* Defines SLAVE_ID, in a copy of the configuration, as a PCM of that type over the slave. */
static int define_slave(snd_config_t *top, const char *type, snd_config_t *definition)
{
    char text[128];
    snd_input_t *input;
    snd_config_t *slave, *standard, *given;
    format_text(text, sizeof text, "pcm.!" SLAVE_ID " { type %s; slave.pcm default }", type);
    int result = snd_input_buffer_open(&input, text, -1);
    if (result < 0)
        return result;
    result = snd_config_load(top, input);
    snd_input_close(input);
    if (result < 0 || !definition ||
        (result = snd_config_search(top, "pcm." SLAVE_ID ".slave", &slave)) < 0 ||
        (result = snd_config_search(slave, "pcm", &standard)) < 0 ||
        (result = snd_config_copy(&given, definition)) < 0)
        return result;
    snd_config_delete(standard);
    return snd_config_add(slave, given);
}

static int open_as(snd_pcm_t **pcm, const char *type, snd_config_t *root, snd_config_t *definition,
                   snd_pcm_stream_t stream, int mode)
{
    snd_config_t *top;
    int result = snd_config_copy(&top, root);
    if (result < 0)
        return result;
    if ((result = restore_names(top)) >= 0 && (result = define_slave(top, type, definition)) >= 0)
        result = snd_pcm_open_lconf(pcm, SLAVE_ID, stream, mode, top);
    snd_config_delete(top);
    return result;
}

/* A `plug` supplies the rate or the stereo that a slave lacks. One is added only where there is
 * none, because alsa-lib aborts when three of them lie over a fixed rate. */
int slave_open(snd_pcm_t **pcm, snd_config_t *root, snd_config_t *definition,
               snd_pcm_stream_t stream, int mode, bool has_plug_above)
{
    const int result = open_as(pcm, "empty", root, definition, stream, mode);
    if (result < 0 || has_plug_above || snd_pcm_type(*pcm) == SND_PCM_TYPE_PLUG)
        return result;
    snd_pcm_close(*pcm);
    return open_as(pcm, "plug", root, definition, stream, mode);
}

static int choose_format(const struct slave *slave, snd_pcm_hw_params_t *params)
{
    for (int i = 0; i < FORMAT_COUNT; i++) {
        const snd_pcm_format_t format = (snd_pcm_format_t)sample_formats[i];
        if ((slave->wanted_format == SND_PCM_FORMAT_UNKNOWN || slave->wanted_format == format) &&
            snd_pcm_hw_params_set_format(slave->pcm, params, format) == 0)
            return 0;
    }
    return -EINVAL;
}

static int choose_stereo(const struct slave *slave, snd_pcm_hw_params_t *params)
{
    snd_pcm_t *pcm = slave->pcm;
    int result;
    if ((result = snd_pcm_hw_params_any(pcm, params)) < 0 ||
        (result = snd_pcm_hw_params_set_access(pcm, params, SND_PCM_ACCESS_RW_INTERLEAVED)) < 0 ||
        (result = choose_format(slave, params)) < 0)
        return result;
    return snd_pcm_hw_params_set_channels(pcm, params, EARS);
}

snd_pcm_uframes_t slave_largest_buffer(const struct slave *slave)
{
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    unsigned rate_hz = USUAL_RATE_HZ;
    snd_pcm_uframes_t frames = 0;
    if (choose_stereo(slave, params) == 0 &&
        snd_pcm_hw_params_set_rate_near(slave->pcm, params, &rate_hz, NULL) >= 0)
        snd_pcm_hw_params_get_buffer_size_max(params, &frames);
    return frames;
}

/* ALSA's own converter cannot be rewound, so where the device lacks the app's rate we take the next
 * one up that it has, and convert to that ourselves. Only an odd rate is left to `plug`. */
static int choose_rate(struct slave *slave, snd_pcm_hw_params_t *params, unsigned app_rate_hz)
{
    snd_pcm_hw_params_t *native;
    snd_pcm_hw_params_alloca(&native);
    snd_pcm_hw_params_copy(native, params);
    unsigned rate_hz = app_rate_hz;
    const bool found = snd_pcm_hw_params_set_rate_resample(slave->pcm, native, 0) == 0 &&
                       (snd_pcm_hw_params_set_rate_min(slave->pcm, native, &rate_hz, NULL) == 0
                            ? snd_pcm_hw_params_get_rate_min(native, &rate_hz, NULL)
                            : snd_pcm_hw_params_get_rate_max(native, &rate_hz, NULL)) == 0 &&
                       rate_converter_can(ratio_of_rates(app_rate_hz, rate_hz)) &&
                       snd_pcm_hw_params_test_rate(slave->pcm, params, rate_hz, 0) == 0;
    slave->rate_hz = found ? rate_hz : app_rate_hz;
    slave->ratio = ratio_of_rates(app_rate_hz, slave->rate_hz);
    return snd_pcm_hw_params_set_rate(slave->pcm, params, slave->rate_hz, 0);
}

/* With the app's own sizes, the slave wakes it exactly as it would without us. */
static bool take_same_sizes(const struct slave *slave, const snd_pcm_hw_params_t *offer,
                            snd_pcm_uframes_t period_frames, snd_pcm_uframes_t buffer_frames)
{
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    snd_pcm_hw_params_copy(params, offer);
    return snd_pcm_hw_params_set_period_size(slave->pcm, params, period_frames, 0) == 0 &&
           snd_pcm_hw_params_set_buffer_size(slave->pcm, params, buffer_frames) == 0 &&
           snd_pcm_hw_params(slave->pcm, params) == 0;
}

/* Otherwise the two kinds of period do not line up, so the app can be woken a whole period of the
 * slave late. It must have one more period queued at that moment. */
static snd_pcm_uframes_t slack_for(const struct slave *slave, snd_pcm_uframes_t period_frames,
                                   snd_pcm_uframes_t buffer_frames)
{
    const snd_pcm_uframes_t least = 2 * slave->period_frames + period_frames;
    return least - min_size(least, buffer_frames);
}

static int take_near_sizes(struct slave *slave, snd_pcm_hw_params_t *params,
                           snd_pcm_uframes_t period_frames, snd_pcm_uframes_t buffer_frames)
{
    slave->period_frames = period_frames;
    int result =
        snd_pcm_hw_params_set_period_size_near(slave->pcm, params, &slave->period_frames, NULL);
    if (result < 0)
        return result;
    const snd_pcm_uframes_t queued = buffer_frames + slack_for(slave, period_frames, buffer_frames);
    snd_pcm_uframes_t frames = round_up(queued, slave->period_frames) + slave->period_frames;
    result = snd_pcm_hw_params_set_buffer_size_near(slave->pcm, params, &frames);
    return result < 0 ? result : snd_pcm_hw_params(slave->pcm, params);
}

int slave_set_up(struct slave *slave, unsigned rate_hz, snd_pcm_uframes_t period_frames,
                 snd_pcm_uframes_t buffer_frames, snd_pcm_uframes_t *slack_frames)
{
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    snd_pcm_uframes_t largest;
    int result;
    if ((result = choose_stereo(slave, params)) < 0 ||
        (result = choose_rate(slave, params, rate_hz)) < 0 ||
        (result = snd_pcm_hw_params_get_format(params, &slave->format)) < 0 ||
        (result = snd_pcm_hw_params_get_buffer_size_max(params, &largest)) < 0)
        return result;
    period_frames = (snd_pcm_uframes_t)ratio_to_output(slave->ratio, (int64_t)period_frames);
    buffer_frames = (snd_pcm_uframes_t)ratio_to_output(slave->ratio, (int64_t)buffer_frames);
    const bool same =
        slave->rate_hz == rate_hz && take_same_sizes(slave, params, period_frames, buffer_frames);
    if ((!same && (result = take_near_sizes(slave, params, period_frames, buffer_frames)) < 0) ||
        (result = snd_pcm_get_params(slave->pcm, &slave->buffer_frames, &slave->period_frames)) < 0)
        return result;
    const snd_pcm_uframes_t slack = same ? 0 : slack_for(slave, period_frames, buffer_frames);
    *slack_frames = (snd_pcm_uframes_t)ratio_to_input(slave->ratio, (int64_t)slack);
    slave->may_be_dmix = !snd_pcm_hw_params_can_pause(params);
    slave->may_defer_mixing =
        slave->may_be_dmix && slave->buffer_frames + slave->period_frames > largest;
    return 0;
}

int slave_set_thresholds(const struct slave *slave, snd_pcm_uframes_t queued_frames,
                         bool never_stops)
{
    snd_pcm_t *pcm = slave->pcm;
    const snd_pcm_uframes_t size = slave->buffer_frames;
    const snd_pcm_uframes_t room =
        max_size(size - min_size(size, queued_frames), slave->period_frames);
    snd_pcm_uframes_t never;
    snd_pcm_sw_params_t *params;
    snd_pcm_sw_params_alloca(&params);
    int result;
    /* A card that runs on dry repeats its buffer, unless the kernel is told to clear it. */
    if ((result = snd_pcm_sw_params_current(pcm, params)) < 0 ||
        (result = snd_pcm_sw_params_get_boundary(params, &never)) < 0 ||
        (result = snd_pcm_sw_params_set_start_threshold(pcm, params, never)) < 0 ||
        (result = snd_pcm_sw_params_set_stop_threshold(pcm, params, never_stops ? never : size)) <
            0 ||
        (result = snd_pcm_sw_params_set_silence_size(pcm, params, never_stops ? never : 0)) < 0 ||
        (result = snd_pcm_sw_params_set_avail_min(pcm, params, room)) < 0)
        return result;
    return snd_pcm_sw_params(pcm, params);
}

/* A slave that is itself a plugin tells of suspension and unplugging only through its state. */
snd_pcm_sframes_t slave_room(const struct slave *slave)
{
    const snd_pcm_sframes_t room = snd_pcm_avail(slave->pcm);
    const snd_pcm_state_t state = snd_pcm_state(slave->pcm);
    return state == SND_PCM_STATE_SUSPENDED      ? -ESTRPIPE
           : state == SND_PCM_STATE_DISCONNECTED ? -ENODEV
                                                 : room;
}

/* dmix wakes on the card's periods, which need not line up with ours. With only two of them, a
 * wake-up that finds a little less than a period free is the last before the buffer runs dry. ALSA
 * allows no avail_min below a period, so dmix never calls itself ready then. */
bool slave_cannot_wait(const struct slave *slave)
{
    return slave->may_be_dmix && slave->started &&
           slave->buffer_frames <= 2 * slave->period_frames &&
           slave_room(slave) > (snd_pcm_sframes_t)slave->period_frames / 2;
}

/* dmix leaves frames unmixed while they would fall in the period that the card is playing. A rewind
 * that starts among those and goes beyond them reports success, but leaves the rest in the mix and
 * then mixes stale frames. Going back through that period one frame at a time avoids this. */
snd_pcm_uframes_t slave_rewind(const struct slave *slave, snd_pcm_uframes_t frames)
{
    const snd_pcm_sframes_t possible = slave_room(slave) < 0 ? 0 : snd_pcm_rewindable(slave->pcm);
    frames = possible > 0 ? min_size(frames, (snd_pcm_uframes_t)possible) : 0;
    snd_pcm_uframes_t done = 0;
    while (slave->may_defer_mixing && done < min_size(frames, slave->period_frames)) {
        if (snd_pcm_rewind(slave->pcm, 1) != 1)
            return done;
        done++;
    }
    const snd_pcm_sframes_t rest = done < frames ? snd_pcm_rewind(slave->pcm, frames - done) : 0;
    return done + (rest > 0 ? (snd_pcm_uframes_t)rest : 0);
}
