/* The sink's monitor. PipeWire fills it with the sum of the links, muted apps and all, so we write
 * over that: each app at its own level, in the sink's channels, with no head, room or master. */
#pragma once

#include "audio/cycle.h"

/* Main loop. How a channel of a stream reaches a monitor with that layout. */
void monitor_shares(float shares[OTOLITH_MAX_CHANNELS], const struct layout *stream,
                    unsigned channel, const struct layout *monitor);

/* Audio. */
void monitor_fill(const struct plan *plan, const struct spa_io_clock *clock);
