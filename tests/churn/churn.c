/* A seeded churn through the library, with no clock: random changes of every setting in the table,
 * streams that come and go, and blocks of random sizes. It fails on a click, a dropout, a legal
 * change that is refused, a sound that never ends, or memory that grows. See
 * docs/internals/testing.md. */
#include <getopt.h>
#include <malloc.h>
#include <signal.h>

#include "round.h"
#include "samples.h"

/* FFTW keeps a plan for each size that has been used, and the ambiences' bus is made once. */
#define MOST_GROWTH_KIB 3072

static const char usage[] =
    "Usage: churn [--seconds N] [--seed N] [--rate HZ] [--pace N] [--round N] [--verbose]\n"
    "             [--record FILE] [--plant dropout|click|leak]\n"
    "--pace is the bursts of changes in a second, from 1 to 20; a low pace costs less.\n"
    "--round plays one round alone, and --verbose prints each change. --record writes the output\n"
    "as raw stereo floats. --plant adds a fault, which the churn must then report.\n";

/* Three low notes each, so that no comb or room can cancel a whole channel. */
static bool make_chords(struct churn *churn)
{
    static const int notes_hz[CHORDS][3] = {
        {211, 337, 523}, {233, 389, 601}, {251, 419, 557}, {197, 307, 467}, {277, 443, 641}};
    const size_t frames = churn->rate_hz + MOST_BLOCK_FRAMES;
    for (int c = 0; c < CHORDS; c++) {
        if (!(churn->chords[c] = alloc_floats(frames)))
            return false;
        for (size_t i = 0; i < frames; i++)
            for (int n = 0; n < 3; n++)
                churn->chords[c][i] +=
                    (float)(0.01 * sin(2 * M_PI * notes_hz[c][n] * (double)i / churn->rate_hz));
    }
    return true;
}

static long heap_kib(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return (long)((heap.uordblks + heap.hblkhd) / 1024);
}

static void report(const struct churn *churn, unsigned rounds, const long heap[3])
{
    const struct judge *judge = &churn->judge;
    unsigned long long changes = 0, changed = 0, settings = 0;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        settings += library_takes(key);
        changes += churn->changes[key];
        changed += churn->changes[key] > 0;
    }
    printf("seconds: %.0f\nrounds: %u\n", (double)churn->now / churn->rate_hz, rounds);
    printf("changes: %llu\nsettings changed: %llu\nsettings: %llu\n", changes, changed, settings);
    printf("moves and head poses: %llu\nstreams: %llu\n", (unsigned long long)churn->moves,
           (unsigned long long)churn->streams);
    printf("seconds judged for clicks: %.0f\nseconds judged for dropouts: %.0f\n",
           (double)judge->judged_for_clicks / churn->rate_hz,
           (double)judge->judged_for_dropouts / churn->rate_hz);
    printf("clicks: %u\ndropouts: %u\nworst treble, dB: %.1f\n", judge->clicks, judge->dropouts,
           20 * log10(judge->worst_treble + 1e-10));
    printf("heap at the start, KiB: %ld\nheap halfway, KiB: %ld\nheap at the end, KiB: %ld\n",
           heap[0], heap[1], heap[2]);
    printf("failures: %u\n", churn->failures);
}

static volatile sig_atomic_t interrupted;

/* An interrupted run still reports, at the end of its round. */
static void interrupt(int number)
{
    interrupted = number;
}

static void run(struct churn *churn, double seconds, unsigned first_round)
{
    long heap[3] = {heap_kib()}, most_kib = heap[0] + MOST_GROWTH_KIB;
    unsigned rounds = 0;
    do {
        round_play(churn, first_round + rounds++);
        heap[2] = heap_kib();
        if (!heap[1] && (double)churn->now >= seconds * churn->rate_hz / 2)
            heap[1] = heap[2];
        if (heap[2] > most_kib) {
            churn_fail(churn, "the heap has grown by %ld KiB", heap[2] - heap[0]);
            most_kib = heap[2] + MOST_GROWTH_KIB;
        }
    } while (!interrupted && (double)churn->now < seconds * churn->rate_hz);
    report(churn, rounds, heap);
}

static bool read_options(int count, char **words, struct churn *churn, double *seconds,
                         unsigned *first_round)
{
    static const struct option options[] = {
        {"seconds", required_argument, NULL, 't'},
        {"seed", required_argument, NULL, 's'},
        {"rate", required_argument, NULL, 'r'},
        {"round", required_argument, NULL, 'n'},
        {"record", required_argument, NULL, 'o'},
        {"plant", required_argument, NULL, 'p'},
        {"pace", required_argument, NULL, 'c'},
        {"verbose", no_argument, NULL, 'v'},
        {0},
    };
    for (int option; (option = getopt_long(count, words, "", options, NULL)) != -1;) {
        const char *value = optarg ? optarg : "";
        const unsigned number = (unsigned)strtoul(value, NULL, 10);
        if (option == 't')
            *seconds = number;
        else if (option == 's')
            churn->seed = number;
        else if (option == 'r' && number >= 16000 && number <= OTOLITH_MAX_RATE)
            churn->rate_hz = number;
        else if (option == 'c' && number > 0 && number <= 20)
            churn->pace = number;
        else if (option == 'n')
            *first_round = number, *seconds = 0;
        else if (option == 'v')
            churn->verbose = true;
        else if (option == 'p' && strcmp(value, "dropout") == 0)
            churn->plant = PLANT_DROPOUT;
        else if (option == 'p' && strcmp(value, "click") == 0)
            churn->plant = PLANT_CLICK;
        else if (option == 'p' && strcmp(value, "leak") == 0)
            churn->plant = PLANT_LEAK;
        else if (option != 'o' || churn->recording || !(churn->recording = fopen(value, "wb")))
            return false;
    }
    return optind == count;
}

int main(int count, char **words)
{
    static struct churn churn = {.seed = 1, .rate_hz = 48000, .pace = 6, .players[0].channels = 2};
    otolith_error error = {.message = "cannot make the test's files and sounds"};
    double seconds = 60;
    unsigned first_round = 0;
    if (!read_options(count, words, &churn, &seconds, &first_round)) {
        fputs(usage, stderr);
        return 2;
    }
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt, .sa_flags = SA_RESETHAND}, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);
    judge_init(&churn.judge, churn.rate_hz);
    if (!samples_write() || !make_chords(&churn) ||
        !(churn.engine = otolith_engine_create(churn.rate_hz, NULL, &error)) ||
        !(churn.players[0].stream = otolith_stream_create(churn.engine, 2, NULL, NULL, &error))) {
        fprintf(stderr, "churn: %s\n", error.message);
        return 2;
    }
    run(&churn, seconds, first_round);
    otolith_engine_destroy(churn.engine);
    for (int c = 0; c < CHORDS; c++)
        free(churn.chords[c]);
    return churn.failures > 0;
}
