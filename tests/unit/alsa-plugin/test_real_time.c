#include "allocations.h"
#include "app.h"

enum { FRAMES = 6000 };

static void play_without_allocating(unsigned card_rate_hz)
{
    const float *in = make_noise(FRAMES, 1, 0.2f);
    fake_card.rate_hz = card_rate_hz;
    snd_pcm_t *pcm = open_pcm("room hall", 0, usual_wish);
    const size_t before = allocator_calls;
    const bool ok = snd_pcm_writei(pcm, in, FRAMES) == FRAMES && snd_pcm_rewind(pcm, 500) == 500 &&
                    snd_pcm_drain(pcm) == 0;
    ck_assert(ok && allocator_calls == before);
    snd_pcm_close(pcm);
}

START_TEST(playing_never_allocates)
{
    play_without_allocating(RATE);
    play_without_allocating(44100);
}
END_TEST

SUITE("alsa real time", playing_never_allocates)
