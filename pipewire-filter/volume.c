/* One volume, the device's. Our sink shows it, and passes the user's changes on to it. So the sound
 * is as loud with us as without, and the volume keys reach all of the device's range. */
#include <spa/param/props.h>

#include "card.h"
#include "module.h"

#define LOUDEST_VOLUME 10.0
/* The device reports each step of a moving slider late. Showing those would drag it back. */
#define ECHO_SECONDS 0.4
/* The session manager restores a sink's stored volume as soon as it sees the sink. */
#define RESTORE_SECONDS 1.0

static float sane(float gain)
{
    return isfinite(gain) ? (float)clamp(gain, 0, LOUDEST_VOLUME) : 0;
}

static bool same_level(const struct level_pair *a, const struct level_pair *b)
{
    return a->ears[LEFT] == b->ears[LEFT] && a->ears[RIGHT] == b->ears[RIGHT] &&
           a->muted == b->muted;
}

/* We play to a device's first two channels. */
static struct level_pair level_of(const struct volume *volume)
{
    return (struct level_pair){
        {sane(volume->channels[0]), sane(volume->channels[volume->count > 1])}, volume->muted};
}

void volume_reset(struct module *module)
{
    module->volume = (struct sink_volume){.shown.ears = {1, 1}, .created_at = clock_seconds()};
    module->volume.own = module->follower.enabled.own_volume;
    for (int ear = 0; ear < EARS; ear++)
        atomic_store(&module->gains[ear], 1);
}

/* The front pair's volumes stand for the ears, which makes a balance control work. */
void volume_on_control(struct module *module, uint32_t id, const struct pw_stream_control *control)
{
    struct sink_volume *volume = &module->volume;
    const struct level_pair before = volume->shown;
    if (volume->showing)
        return;
    if (id == SPA_PROP_mute && control->n_values > 0)
        volume->shown.muted = control->values[0] != 0;
    for (uint32_t ear = 0; id == SPA_PROP_channelVolumes && ear < EARS; ear++)
        if (ear < control->n_values && isfinite(control->values[ear]))
            volume->shown.ears[ear] = sane(control->values[ear]);
    volume->changed |= !same_level(&before, &volume->shown);
    module_wake(module);
}

static void show(struct module *module, struct level_pair level)
{
    const struct layout *layout = &module->options.layout;
    float channels[OTOLITH_MAX_CHANNELS], mute = level.muted;
    for (unsigned c = 0; c < layout->count; c++) {
        const float leftward = sinf(layout_speaker(layout, c).azimuth_rad);
        channels[c] = leftward > 0.1f    ? level.ears[LEFT]
                      : leftward < -0.1f ? level.ears[RIGHT]
                                         : fmaxf(level.ears[LEFT], level.ears[RIGHT]);
    }
    module->volume.shown = level;
    module->volume.showing = true;
    pw_stream_set_control(module->sink, SPA_PROP_channelVolumes, layout->count, channels,
                          SPA_PROP_mute, 1, &mute, 0);
    module->volume.showing = false;
}

static void drive(struct module *module, const struct object *device, struct level_pair level)
{
    struct volume volume = *sink_volume(device);
    volume.muted = level.muted;
    if (volume.count == 1)
        volume.channels[0] = fmaxf(level.ears[LEFT], level.ears[RIGHT]);
    else
        memcpy(volume.channels, level.ears, sizeof level.ears);
    sink_set_volume(device, &volume);
    module->volume.driven_at = clock_seconds();
}

static void apply_in_engine(struct module *module, bool applies)
{
    const struct level_pair *shown = &module->volume.shown;
    for (int ear = 0; ear < EARS; ear++)
        atomic_store(&module->gains[ear], !applies ? 1 : shown->muted ? 0 : shown->ears[ear]);
}

/* An enabled.conf can date from when the sink had a volume of its own, which the user may have set
 * low with the device's at full. Once, that is multiplied into the device's. Until the device has
 * taken it, the engine goes on applying it. */
static void merge_own_volume(struct module *module, const struct object *device)
{
    struct sink_volume *volume = &module->volume;
    if (volume->driven_at > 0) {
        volume->own = clock_seconds() < volume->driven_at + ECHO_SECONDS;
    } else if (clock_seconds() > volume->created_at + RESTORE_SECONDS) {
        struct level_pair level = level_of(sink_volume(device));
        for (int ear = 0; ear < EARS; ear++)
            level.ears[ear] *= fminf(1, volume->shown.ears[ear]);
        level.muted |= volume->shown.muted;
        drive(module, device, level);
        if (module->follower.enabled.own_volume) {
            module->follower.enabled.own_volume = false;
            enabled_write(&module->follower.enabled, NULL);
        }
    }
}

bool volume_update(struct module *module, const struct output *output)
{
    struct sink_volume *volume = &module->volume;
    const struct object *device = output && sink_volume(output->node) ? output->node : NULL;
    const bool changed = volume->changed;
    volume->changed = false;
    /* A device that has no volume leaves the work to the engine. */
    apply_in_engine(module, !device || volume->own);
    if (device && volume->own) {
        merge_own_volume(module, device);
        return true;
    }
    /* A change that was meant for the last device must not reach this one. */
    const bool is_new = !device || strcmp(volume->device_id, output->device->id) != 0;
    format_text(volume->device_id, DEVICE_ID_SIZE, "%s", device ? output->device->id : "");
    if (!device)
        return false;
    if (changed && !is_new)
        drive(module, device, volume->shown);
    if (!is_new && clock_seconds() < volume->driven_at + ECHO_SECONDS)
        return true;
    const struct level_pair level = level_of(sink_volume(device));
    if (is_new || !same_level(&level, &volume->shown))
        show(module, level);
    return false;
}
