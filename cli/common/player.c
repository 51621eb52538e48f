#include "common/player.h"

enum { BUFFER_US = 60000 };

#define LONGEST_TAIL_SECONDS 2.0

static void warn(void *context, const char *message)
{
    (void)context;
    complain("%s", message);
}

static void ignore_message(const char *file, int line, const char *function, int code,
                           const char *format, ...)
{
    (void)file;
    (void)line;
    (void)function;
    (void)code;
    (void)format;
}

void quieten_alsa(bool quiet)
{
    snd_lib_error_set_handler(quiet ? ignore_message : NULL);
}

int pcm_open(snd_pcm_t **pcm, const char *name, snd_pcm_format_t format, unsigned channels)
{
    int result = snd_pcm_open(pcm, name, SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK);
    if (result < 0)
        return result;
    snd_pcm_nonblock(*pcm, 0);
    result = snd_pcm_set_params(*pcm, format, SND_PCM_ACCESS_RW_INTERLEAVED, channels, PLAYER_RATE,
                                1, BUFFER_US);
    if (result < 0) {
        snd_pcm_close(*pcm);
        *pcm = NULL;
    }
    return result;
}

int pcm_write_block(snd_pcm_t *pcm, const void *frames, otolith_error *error)
{
    int xruns = 0;
    for (snd_pcm_sframes_t done = 0; done < PLAYER_BLOCK_FRAMES;) {
        snd_pcm_sframes_t sent =
            snd_pcm_writei(pcm, (const char *)frames + snd_pcm_frames_to_bytes(pcm, done),
                           (snd_pcm_uframes_t)(PLAYER_BLOCK_FRAMES - done));
        xruns += sent == -EPIPE;
        if (sent == -EINTR && stop_requested > 0)
            break;
        if (sent < 0 && (sent = snd_pcm_recover(pcm, (int)sent, 1)) < 0)
            return FAIL(error, -EIO, "the device stopped: %s", snd_strerror((int)sent));
        done += sent;
    }
    return xruns;
}

static int open_device(struct player *player, const char *name)
{
    return pcm_open(&player->pcm, name, SND_PCM_FORMAT_S32, EARS);
}

/* A sound server may be running without being ALSA's default. */
static int open_default(struct player *player)
{
    quieten_alsa(true);
    const int result = open_device(player, "default");
    const bool found =
        result >= 0 || open_device(player, "pipewire") >= 0 || open_device(player, "pulse") >= 0;
    quieten_alsa(false);
    return found ? 0 : result;
}

int player_open(struct player *player, const char *kind, const char *device,
                const otolith_settings *settings, otolith_error *error)
{
    *player = (struct player){0};
    catch_stop_signals();
    /* If the default is Otolith's own PCM or sink, these make it let our sound through. */
    setenv("OTOLITH_RENDERED", "1", 1);
    setenv("PIPEWIRE_PROPS", "{ otolith.rendered = true }", 0);
    if (!(player->host = host_create(&(struct host_options){
              .kind = kind, .arguments = settings, .arguments_win = true, .warn = warn})))
        return FAIL_NO_MEMORY(error);
    int result = host_start(player->host, PLAYER_RATE, error);
    if (result == 0 && (result = device ? open_device(player, device) : open_default(player)) < 0)
        error_set(error, result,
                  "cannot play to the ALSA device '%s': %s; try --device, or 'otolith doctor'",
                  device ? device : "default", snd_strerror(result));
    return result < 0 ? result : 0;
}

int player_play_block(struct player *player, otolith_error *error)
{
    float ears[EARS][PLAYER_BLOCK_FRAMES];
    int32_t samples[PLAYER_BLOCK_FRAMES][EARS];
    struct host_health *health = host_health(player->host);
    const double start = clock_seconds();
    otolith_engine_render(host_engine(player->host), ears[LEFT], ears[RIGHT], PLAYER_BLOCK_FRAMES);
    host_note_work(health, clock_seconds() - start, (double)PLAYER_BLOCK_FRAMES / PLAYER_RATE);
    for (size_t i = 0; i < PLAYER_BLOCK_FRAMES; i++)
        for (int ear = 0; ear < EARS; ear++)
            samples[i][ear] = (int32_t)(ears[ear][i] * (double)INT32_MAX);

    const int xruns = pcm_write_block(player->pcm, samples, error);
    if (xruns < 0)
        return xruns;
    atomic_fetch_add(&health->xruns, (unsigned)xruns);
    player->frames_played += PLAYER_BLOCK_FRAMES;
    return 0;
}

void player_close(struct player *player, bool play_out)
{
    const double end = player_seconds(player) + LONGEST_TAIL_SECONDS;
    while (play_out && otolith_engine_sounding(host_engine(player->host)) &&
           player_seconds(player) < end)
        play_out = player_play_block(player, NULL) == 0;
    if (play_out)
        snd_pcm_drain(player->pcm);
    if (player->pcm)
        snd_pcm_close(player->pcm);
    host_destroy(player->host);
}
