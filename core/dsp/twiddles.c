#include "dsp/twiddles.h"

struct leaf_twiddles overlap_twiddles[OVERLAP_LEAVES];

/* The angle of a part's r, if that of part 1 is `whole_rad`. */
static double angle_of(size_t part, double whole_rad)
{
    double turns = 0, share = 1;
    for (; part > 1; part /= 2) {
        turns += part % 2 ? share : 0;
        share /= 2;
    }
    return M_PI * turns + whole_rad * share;
}

static struct twiddle twiddle_of(size_t part, double whole_rad)
{
    const double angle_rad = angle_of(part, whole_rad) / 2;
    return (struct twiddle){(float)cos(angle_rad), (float)sin(angle_rad)};
}

/* The last stage's shuffle swaps the middle two of each four butterflies. */
static size_t lane_of(size_t butterfly, size_t half)
{
    return half == 1 && (butterfly + 1) % 4 >= 2 ? butterfly ^ 3 : butterfly;
}

static void fill_leaf(struct leaf_twiddles *leaf, double whole_rad)
{
    struct twiddle w = {0};
    for (size_t stage = 0, half = LEAF_BINS / 2; stage < LEAF_STAGES; stage++, half /= 2) {
        for (size_t i = 0; i < LEAF_BINS / 2; i++) {
            if (i % half == 0)
                w = twiddle_of((LEAF_BINS / 2 + i) / half, whole_rad);
            leaf->stages[stage].re[lane_of(i, half)] = w.re;
            leaf->stages[stage].im[lane_of(i, half)] = w.im;
        }
    }
}

/* The three cube roots of i. */
void overlap_twiddles_fill(void)
{
    for (int leaf = 0; leaf < OVERLAP_LEAVES; leaf++)
        fill_leaf(&overlap_twiddles[leaf], (M_PI / 2 + 2 * M_PI * leaf) / OVERLAP_LEAVES);
}

int block_twiddles_init(struct block_twiddles *twiddles, size_t frames)
{
    const size_t leaves = frames / LEAF_BINS;
    *twiddles = (struct block_twiddles){frames, alloc_aligned(leaves, sizeof *twiddles->parts),
                                        alloc_aligned(leaves, sizeof *twiddles->leaves)};
    if (!twiddles->parts || !twiddles->leaves)
        return -ENOMEM;
    for (size_t part = 1; part < leaves; part++)
        twiddles->parts[part] = twiddle_of(part, M_PI / 2);
    for (size_t leaf = 0; leaf < leaves; leaf++)
        fill_leaf(&twiddles->leaves[leaf], angle_of(leaves + leaf, M_PI / 2));
    return 0;
}

void block_twiddles_free(struct block_twiddles *twiddles)
{
    free(twiddles->parts);
    free(twiddles->leaves);
}

struct twiddle block_twiddle(const struct block_twiddles *twiddles, size_t half, size_t butterfly)
{
    if (half >= LEAF_BINS)
        return twiddles->parts[(twiddles->frames / 2 + butterfly) / half];
    const struct leaf_twiddles *leaf = &twiddles->leaves[butterfly / (LEAF_BINS / 2)];
    const size_t stage = LEAF_STAGES - 1 - (size_t)__builtin_ctzl(half);
    const size_t lane = lane_of(butterfly % (LEAF_BINS / 2), half);
    return (struct twiddle){leaf->stages[stage].re[lane], leaf->stages[stage].im[lane]};
}
