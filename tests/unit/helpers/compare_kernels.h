/* The harness that checks a tier's kernels against the plain C ones on random input. It needs no
 * library, so it can also be cross-compiled. */
#pragma once

#include "dsp/kernels.h"

/* Returns the name of a kernel that differs, or NULL. */
const char *compare_kernels(const struct kernels *tier);
