/* open-bench PCM: the time from snd_pcm_open() until the PCM is ready to play, and the private
 * memory that it has added after a second of stereo. The libraries' loading is counted. */
#include <alsa/asoundlib.h>

#include "harness.h"
#include "memory.h"

int main(int argc, char **argv)
{
    static int16_t samples[2 * RATE];
    require(argc == 2, "usage: open-bench PCM");
    for (int i = 0; i < 2 * RATE; i++)
        samples[i] = (int16_t)(3000 * noise());
    snd_config_update(); /* which any PCM needs */

    snd_pcm_t *pcm;
    const double before_kib = private_kib(), start = clock_ns(CLOCK_MONOTONIC);
    require(snd_pcm_open(&pcm, argv[1], SND_PCM_STREAM_PLAYBACK, 0) == 0 &&
                snd_pcm_set_params(pcm, SND_PCM_FORMAT_S16, SND_PCM_ACCESS_RW_INTERLEAVED, 2, RATE,
                                   0, 100000) == 0,
            "the PCM does not open");
    const double open_ns = clock_ns(CLOCK_MONOTONIC) - start;
    require(snd_pcm_writei(pcm, samples, RATE) == RATE, "the PCM does not play");
    printf("private_kib %.0f\n%.0f\n", private_kib() - before_kib, open_ns);
    return snd_pcm_close(pcm) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
