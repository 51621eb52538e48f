/* fir-bench SECONDS: the floor. A bare 64-tap filter for each ear of 64 sources, with no delays,
 * gains or checks, in ns per source per frame. Built for the machine that it runs on. */
#include <string.h>

#include "harness.h"

#ifdef __AVX512F__
enum { LANES = 16 };
#else
enum { LANES = 8 };
#endif
enum { SOURCES = 64, TAPS = 64, VECTORS = 4 };

typedef float vector __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));

static float input[SOURCES][TAPS + USUAL_BLOCK], taps[SOURCES][TAPS][2], output[2][USUAL_BLOCK];

static void filter(int source, int start)
{
    vector left[VECTORS] = {0}, right[VECTORS] = {0};
    for (int tap = 0; tap < TAPS; tap++) {
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; v++) {
            const vector in = *(const vector *)&input[source][TAPS + start + v * LANES - tap];
            left[v] += in * taps[source][tap][0];
            right[v] += in * taps[source][tap][1];
        }
    }
#pragma GCC unroll 4
    for (int v = 0; v < VECTORS; v++) {
        *(vector *)&output[0][start + v * LANES] += left[v];
        *(vector *)&output[1][start + v * LANES] += right[v];
    }
}

static void run_block(void *context)
{
    (void)context;
    memset(output, 0, sizeof output);
    for (int source = 0; source < SOURCES; source++)
        for (int start = 0; start < USUAL_BLOCK; start += VECTORS * LANES)
            filter(source, start);
    __asm__ volatile("" ::: "memory"); /* or the compiler keeps only the last block */
}

int main(int argc, char **argv)
{
    require(argc == 2, "usage: fir-bench SECONDS");
    const long blocks = (long)(number_between(argv[1], 0.2, 3600) * RATE / USUAL_BLOCK);
    for (int source = 0; source < SOURCES; source++) {
        for (int i = 0; i < TAPS + USUAL_BLOCK; i++)
            input[source][i] = noise();
        for (int i = 0; i < 2 * TAPS; i++)
            taps[source][i / 2][i % 2] = noise();
    }
    printf("%.3f\n", median_block_ns(run_block, NULL, blocks) / USUAL_BLOCK / SOURCES);
    require_sound(output[0], USUAL_BLOCK);
    return EXIT_SUCCESS;
}
