/* Channel maps. An app may choose any order; without one, it gets the PCM's `order`. */
#include "plugin.h"

int channel_order_parse(struct channel_order *order, const char *text, otolith_error *error)
{
    static const char separators[] = " ,+";
    *order = (struct channel_order){.wav = strcasecmp(text, "wav") == 0};
    if (order->wav || strcasecmp(text, "alsa") == 0)
        return 0;
    struct layout *listed = &order->listed;
    for (size_t length; *(text += strspn(text, separators)); text += length) {
        char name[16];
        length = strcspn(text, separators);
        format_text(name, sizeof name, "%.*s", (int)length, text);
        const int channel = channel_from_name(name);
        if (channel < 0)
            return FAIL(error, -EINVAL,
                        "order: '%s' is not a channel (legal: alsa, wav, or a list such as "
                        "FL+FR+LFE)",
                        name);
        if (listed->count == OTOLITH_MAX_CHANNELS)
            return FAIL(error, -EINVAL, "order: there are more than %d channels",
                        OTOLITH_MAX_CHANNELS);
        listed->channels[listed->count++] = (otolith_channel)channel;
    }
    return 0;
}

bool channel_order_layout(const struct channel_order *order, unsigned count, struct layout *layout)
{
    if (order->listed.count != count)
        return order->wav ? layout_standard(layout, count) : layout_in_alsa_order(layout, count);
    *layout = order->listed;
    return true;
}

static void fill_map(snd_pcm_chmap_t *map, const struct layout *layout)
{
    map->channels = layout->count;
    for (unsigned i = 0; i < layout->count; i++)
        map->pos[i] = (unsigned)snd_pcm_chmap_from_string(channel_name(layout->channels[i]));
}

snd_pcm_chmap_query_t **plugin_query_chmaps(snd_pcm_extplug_t *front)
{
    const struct plugin *plugin = front->private_data;
    snd_pcm_chmap_query_t **maps =
        calloc(OTOLITH_MAX_CHANNELS + 1, sizeof(snd_pcm_chmap_query_t *));
    struct layout layout;
    for (unsigned count = 1, made = 0; maps && count <= OTOLITH_MAX_CHANNELS; count++) {
        if (!channel_order_layout(&plugin->order, count, &layout))
            continue;
        snd_pcm_chmap_query_t *query = calloc(1, sizeof *query + count * sizeof(unsigned));
        if (!query)
            break; /* A shorter list is still true. */
        query->type = SND_CHMAP_TYPE_VAR;
        fill_map(&query->map, &layout);
        maps[made++] = query;
    }
    return maps;
}

snd_pcm_chmap_t *plugin_get_chmap(snd_pcm_extplug_t *front)
{
    const struct plugin *plugin = front->private_data;
    const struct layout *layout = &plugin->layout;
    snd_pcm_chmap_t *map =
        layout->count ? calloc(1, sizeof *map + layout->count * sizeof(unsigned)) : NULL;
    if (map)
        fill_map(map, layout);
    return map;
}

int plugin_set_chmap(snd_pcm_extplug_t *front, const snd_pcm_chmap_t *map)
{
    struct plugin *plugin = front->private_data;
    const snd_pcm_ioplug_t *io = &plugin->io;
    struct layout layout = {.count = map->channels};
    const bool set_up = io->state != SND_PCM_STATE_OPEN;
    if (map->channels < 1 || map->channels > OTOLITH_MAX_CHANNELS ||
        (set_up && map->channels != front->channels))
        return -EINVAL;
    if (io->state == SND_PCM_STATE_RUNNING || io->state == SND_PCM_STATE_DRAINING)
        return -EBUSY;
    for (unsigned i = 0; i < map->channels; i++) {
        const char *name = snd_pcm_chmap_name(map->pos[i] & SND_CHMAP_POSITION_MASK);
        const int channel = name ? channel_from_name(name) : -1;
        if (channel < 0 && (map->pos[i] & SND_CHMAP_POSITION_MASK) > SND_CHMAP_NA)
            return -EINVAL;
        layout.channels[i] = channel < 0 ? OTOLITH_FRONT_CENTRE : (otolith_channel)channel;
    }
    plugin->chosen_layout = layout;
    return set_up ? plugin_use_layout(plugin, &layout) : 0;
}
