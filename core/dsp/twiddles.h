/* The roots of unity for the transforms that the filters and the convolver use.
 *
 * A product of polynomials modulo x^2n + 1 is a convolution that wraps only into the frames that
 * overlap-save throws away. With x^n = i, the 2n real values are n complex ones, so nothing has to
 * be untangled. Each stage splits x^2m - r into x^m - w and x^m + w, where the twiddle w is the
 * root of r at half its angle. The bins stay in the order that this leaves them in, since they are
 * only multiplied. A leaf is a part that is small enough to finish in registers.
 */
#pragma once

#include "dsp/grid.h"

enum { LEAF_STAGES = 5, LEAF_BINS = 1 << LEAF_STAGES, OVERLAP_LEAVES = 3 };

/* For each butterfly of each stage. */
struct leaf_twiddles {
    struct {
        float re[LEAF_BINS / 2], im[LEAF_BINS / 2];
    } stages[LEAF_STAGES];
} VECTOR_ALIGNED;

/* For the fade and half kernels. dsp_init() fills them. */
extern struct leaf_twiddles overlap_twiddles[OVERLAP_LEAVES];
void overlap_twiddles_fill(void);

struct twiddle {
    float re, im;
};

/* For a transform of two blocks. The whole is part 1, and part k splits into 2k and 2k + 1. */
struct block_twiddles {
    size_t frames; /* in one block, and so the number of bins */
    struct twiddle *parts;
    struct leaf_twiddles *leaves;
};

/* Control. `frames` is a power of two, and at least a tick. Free them even after a failure. */
int block_twiddles_init(struct block_twiddles *twiddles, size_t frames);
void block_twiddles_free(struct block_twiddles *twiddles);

/* The twiddle of a butterfly, in the stage that joins bins which are `half` apart. */
struct twiddle block_twiddle(const struct block_twiddles *twiddles, size_t half, size_t butterfly);
