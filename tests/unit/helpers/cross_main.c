/* The kernel check as a program of its own, for another architecture under qemu. */
#include <stdio.h>

#include "compare_kernels.h"

int main(void)
{
    const struct kernels *tier = kernels_tier(1);
    const char *wrong = tier ? compare_kernels(tier) : "a vector tier";
    printf("%s kernels: %s%s\n", tier ? tier->name : "no",
           wrong ? "wrong: " : "match the C reference", wrong ? wrong : "");
    return wrong ? EXIT_FAILURE : EXIT_SUCCESS;
}
