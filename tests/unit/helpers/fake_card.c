#include "fake_card.h"

#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/eventfd.h>

struct fake_card fake_card;

struct card {
    snd_pcm_ioplug_t io;
    snd_pcm_ioplug_callback_t callbacks;
    snd_pcm_uframes_t position;
};

static int do_nothing(snd_pcm_ioplug_t *io)
{
    (void)io;
    return 0;
}

static int on_prepare(snd_pcm_ioplug_t *io)
{
    ((struct card *)io)->position = 0;
    fake_card.frames_due = 0;
    return fake_card.fault == CARD_UNPLUGGED ? -ENODEV : 0;
}

static int on_pause(snd_pcm_ioplug_t *io, int enable)
{
    (void)io;
    (void)enable;
    return fake_card.cannot_pause ? -EIO : 0;
}

static snd_pcm_sframes_t on_pointer(snd_pcm_ioplug_t *io)
{
    struct card *card = (struct card *)io;
    if (fake_card.fault != CARD_FINE)
        snd_pcm_ioplug_set_state(io, fake_card.fault == CARD_SUSPENDED
                                         ? SND_PCM_STATE_SUSPENDED
                                         : SND_PCM_STATE_DISCONNECTED);
    for (; io->state == SND_PCM_STATE_RUNNING && fake_card.frames_due > 0; fake_card.frames_due--) {
        if (card->position == io->appl_ptr)
            return -EPIPE;
        const float *frame = (const float *)snd_pcm_ioplug_mmap_areas(io)->addr +
                             2 * (card->position++ % io->buffer_size);
        if (fake_card.frames_heard < CARD_CAPACITY) {
            fake_card.heard[0][fake_card.frames_heard] = frame[0];
            fake_card.heard[1][fake_card.frames_heard++] = frame[1];
        }
    }
    return (snd_pcm_sframes_t)card->position;
}

static int on_poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                           unsigned short *revents)
{
    (void)fds;
    (void)count;
    const snd_pcm_uframes_t room = io->buffer_size - (io->appl_ptr - ((struct card *)io)->position);
    if (io->state == SND_PCM_STATE_RUNNING &&
        (room < io->period_size || io->appl_ptr - io->hw_ptr > io->period_size))
        fake_card.frames_due = io->period_size;
    *revents = POLLOUT;
    return 0;
}

static int on_close(snd_pcm_ioplug_t *io)
{
    close(io->poll_fd);
    free(io);
    return 0;
}

static void constrain(snd_pcm_ioplug_t *io, int parameter, unsigned frames)
{
    const unsigned bytes = frames * 2 * sizeof(float);
    snd_pcm_ioplug_set_param_minmax(io, parameter, frames ? bytes : 64, frames ? bytes : 1 << 22);
}

SND_PCM_PLUGIN_DEFINE_FUNC(fake_card);
SND_PCM_PLUGIN_DEFINE_FUNC(fake_card)
{
    (void)root;
    (void)conf;
    struct card *card = calloc(1, sizeof *card);
    if (!card)
        return -ENOMEM;
    card->callbacks = (snd_pcm_ioplug_callback_t){.start = do_nothing,
                                                  .stop = do_nothing,
                                                  .prepare = on_prepare,
                                                  .pause = on_pause,
                                                  .pointer = on_pointer,
                                                  .poll_revents = on_poll_revents,
                                                  .close = on_close};
    card->io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION,
                                  .name = "Fake card",
                                  .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
                                  .poll_fd = eventfd(0, EFD_CLOEXEC),
                                  .poll_events = POLLOUT,
                                  .mmap_rw = 1,
                                  .callback = &card->callbacks};
    const int result = snd_pcm_ioplug_create(&card->io, name, stream, mode);
    if (result < 0) {
        on_close(&card->io);
        return result;
    }
    snd_pcm_ioplug_set_param_list(&card->io, SND_PCM_IOPLUG_HW_ACCESS, 1,
                                  (unsigned[]){SND_PCM_ACCESS_RW_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(&card->io, SND_PCM_IOPLUG_HW_FORMAT, 1,
                                  (unsigned[]){SND_PCM_FORMAT_FLOAT});
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_CHANNELS, 2, 2);
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 1024);
    /* Like any real card it has a highest rate, without which alsa-lib 1.2.16's `plug` fails. */
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_RATE,
                                    fake_card.rate_hz ? fake_card.rate_hz : 4000,
                                    fake_card.rate_hz ? fake_card.rate_hz : 384000);
    constrain(&card->io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, fake_card.period_frames);
    constrain(&card->io, SND_PCM_IOPLUG_HW_BUFFER_BYTES, fake_card.buffer_frames);
    *pcmp = card->io.pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(fake_card)
