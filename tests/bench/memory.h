#pragma once

#include <string.h>

#include "harness.h"

/* The resident memory that this process shares with no file. */
static inline double private_kib(void)
{
    static const char label[] = "RssAnon:";
    char line[256];
    double kib = 0;
    FILE *status = fopen("/proc/self/status", "r");
    require(status != NULL, "cannot read /proc");
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0)
            kib = strtod(line + strlen(label), NULL);
    fclose(status);
    return kib;
}
