/* Walks a buzz once round the head, and writes four seconds of raw stereo floats.
 *
 *     cc circle.c $(pkg-config --cflags --libs otolith) -lm -o circle
 *     ./circle | aplay -f FLOAT_LE -c 2 -r 48000
 */
#include <math.h>
#include <otolith.h>
#include <stdio.h>

enum { RATE_HZ = 48000, BLOCK_FRAMES = 240, BLOCKS = 800 };

int main(void)
{
    otolith_error error;
    otolith_engine *engine = otolith_engine_create(RATE_HZ, NULL, &error);
    otolith_stream *stream = engine ? otolith_stream_create(engine, 1, NULL, NULL, &error) : NULL;
    if (!stream) {
        fprintf(stderr, "%s\n", error.message);
        otolith_engine_destroy(engine);
        return 1;
    }

    float buzz[BLOCK_FRAMES], left[BLOCK_FRAMES], right[BLOCK_FRAMES];
    for (int i = 0; i < BLOCK_FRAMES; i++)
        buzz[i] = 0.2f * ((float)i / BLOCK_FRAMES - 0.5f);

    for (int block = 0; block < BLOCKS; block++) {
        const double angle = 2 * M_PI * block / BLOCKS;
        otolith_stream_move(stream, cos(angle), sin(angle), 0);
        otolith_stream_feed(stream, (const float *[]){buzz});
        otolith_engine_render(engine, left, right, BLOCK_FRAMES);
        for (int i = 0; i < BLOCK_FRAMES; i++)
            fwrite((float[]){left[i], right[i]}, sizeof(float), 2, stdout);
    }
    otolith_engine_destroy(engine);
    return 0;
}
