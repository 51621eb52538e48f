/* otolith-bench: the last line is the median CPU time of five runs, in ns for each frame, and for
 * each source where the case has a number of them. The lines before it are "name value". */
#include <getopt.h>

#include "cases.h"
#include "memory.h"

enum { WARM_UP_SECONDS = 3 };

static const struct bench_case *chosen;

static void usage(void)
{
    fputs("Usage: otolith-bench CASE [--sources N] [--block FRAMES] [--seconds S]\n\n", stderr);
    for (const struct bench_case *each = bench_cases; each->name; each++)
        fprintf(stderr, "  %-18s %s\n", each->name, each->summary);
    exit(2);
}

static void run_block(void *context)
{
    struct bench *bench = context;
    chosen->feed(bench);
    otolith_engine_render(bench->engine, bench->ears[0], bench->ears[1],
                          (size_t)bench->block_frames);
    bench->block++;
}

static void warm_up(struct bench *bench)
{
    float loudest = 0;
    while (bench->block * bench->block_frames < (long)WARM_UP_SECONDS * RATE) {
        run_block(bench);
        for (int i = 0; i < bench->block_frames; i++)
            loudest = fmaxf(loudest, fabsf(bench->ears[0][i]));
    }
    require((loudest > 1e-3f) != chosen->silent, "the output is not as loud as it should be");
}

/* Over two seconds, so that a case with gaps in it counts as alive. */
static void require_alive(struct bench *bench)
{
    float sum[2] = {0};
    for (long frames = 0; frames < 2L * RATE; frames += bench->block_frames) {
        run_block(bench);
        for (int i = 0; i < 2 * bench->block_frames; i++)
            sum[i % 2] += fabsf(bench->ears[i % 2][i / 2]);
    }
    require_sound(&sum[0], 1);
    require_sound(&sum[1], 1);
}

/* Times each block by the wall clock, which is what a deadline goes by. Every run does the same
 * work in its Nth block, so the median over the runs leaves out what interrupted the process. */
static void print_spread(struct bench *bench, long at_least)
{
    enum { PERIOD_BLOCKS = 512 };
    const size_t blocks = ((size_t)at_least / PERIOD_BLOCKS + 1) * PERIOD_BLOCKS;
    double *costs = calloc(blocks * RUNS, sizeof *costs), *own = calloc(blocks, sizeof *own),
           mean = 0;
    require(costs && own, "out of memory");
    for (size_t i = 0; i < blocks * RUNS; i++) {
        const double start = clock_ns(CLOCK_MONOTONIC);
        run_block(bench);
        costs[i % blocks * RUNS + i / blocks] = clock_ns(CLOCK_MONOTONIC) - start;
    }
    for (size_t i = 0; i < blocks; i++)
        mean += (own[i] = quantile(costs + i * RUNS, RUNS, 0.5)) / (double)blocks;
    printf("mean_block_ns %.0f\nslow_block_ns %.0f\nslow_interrupted_ns %.0f\n", mean,
           quantile(own, blocks, 0.999), quantile(costs, blocks * RUNS, 0.999));
    free(costs);
    free(own);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {{"sources", required_argument, NULL, 'n'},
                                            {"block", required_argument, NULL, 'b'},
                                            {"seconds", required_argument, NULL, 's'},
                                            {NULL}};
    static struct bench bench = {.block_frames = USUAL_BLOCK};
    double seconds = 0;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'n')
            bench.count = (int)number_between(optarg, 1, MOST_SOURCES);
        else if (option == 'b')
            bench.block_frames = (int)number_between(optarg, 16, LARGEST_BLOCK);
        else if (option == 's')
            seconds = number_between(optarg, 0.2, 3600);
        else
            usage();
    }
    for (chosen = bench_cases; chosen->name; chosen++)
        if (optind == argc - 1 && strcmp(chosen->name, argv[optind]) == 0)
            break;
    if (!chosen->name)
        usage();
    bench.count = chosen->count && bench.count ? bench.count : chosen->count;
    seconds = seconds > 0 ? seconds : chosen->count ? 4 : 30;
    const long blocks = (long)(seconds * RATE / bench.block_frames);

    bench_prepare(&bench);
    const double before_kib = private_kib();
    chosen->set_up(&bench);
    warm_up(&bench);
    printf("private_kib %.0f\n", private_kib() - before_kib);
    print_spread(&bench, blocks);
    const double cost = median_block_ns(run_block, &bench, blocks);
    if (!chosen->silent)
        require_alive(&bench);
    printf("%.3f\n", cost / bench.block_frames / (bench.count ? bench.count : 1));
    return EXIT_SUCCESS;
}
