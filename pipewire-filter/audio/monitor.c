#include "audio/monitor.h"

#include "engine/engine.h"

/* What the monitor lacks is folded into its first two ports. */
void monitor_shares(float shares[OTOLITH_MAX_CHANNELS], const struct layout *stream,
                    unsigned channel, const struct layout *monitor)
{
    const int port = layout_find(monitor, (int)stream->channels[channel]);
    const struct speaker speaker = layout_speaker(stream, channel);
    if (port >= 0)
        shares[port] = 1;
    else
        memcpy(shares, speaker.downmix, sizeof speaker.downmix);
}

static void add_feed(const struct plan_feed *feed, const float *samples, float *const *ports,
                     size_t frames)
{
    const float to = stream_level(feed->stream->handle), last = *feed->stream->monitor_gain;
    const float from = isnan(last) ? to : last, step = (to - from) / (float)frames;
    float sound[BLOCK_FRAMES];
    for (unsigned port = 0; port < OTOLITH_MAX_CHANNELS; port++) {
        const float share = ports[port] ? feed->monitor_shares[port] : 0;
        for (size_t done = 0; share > 0 && done < frames; done += BLOCK_FRAMES) {
            const size_t count = min_size(frames - done, BLOCK_FRAMES);
            dsp->admit(sound, samples + done, count);
            dsp->scale_add(ports[port] + done, sound,
                           (struct ramp){share * (from + step * (float)done), share * step}, count);
        }
    }
}

void monitor_fill(const struct plan *plan, const struct spa_io_clock *clock)
{
    const size_t frames = (size_t)clock->duration;
    float *ports[OTOLITH_MAX_CHANNELS];
    for (unsigned port = 0; port < OTOLITH_MAX_CHANNELS; port++)
        if ((ports[port] = link_claim_monitor(&plan->monitor[port], clock)))
            silence(ports[port], frames);
    for (const struct plan_feed *feed = plan->feeds; feed < plan->feeds + plan->feed_count;
         feed++) {
        const float *samples = link_read(&feed->link, clock);
        if (samples)
            add_feed(feed, samples, ports, frames);
    }
    for (size_t i = 0; i < plan->stream_count; i++)
        *plan->streams[i].monitor_gain = stream_level(plan->streams[i].handle);
}
