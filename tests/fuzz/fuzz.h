/* What the libFuzzer targets share. scripts/fuzz runs them, in folders of their own. */
#pragma once

#include "base/base.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The name of a file in memory that holds these bytes, until the next call. */
const char *file_of(const uint8_t *data, size_t size);

/* Plays a stream, or an ambience, in an engine of its own with one setting, unless that is refused.
 * Aborts if a refusal has no message, or the output is not within full scale. */
void play_with(const char *key, const char *value, const char *ambience);

/* Renders a little, with noise into the stream if there is one, and checks the output. */
void play(otolith_engine *engine, otolith_stream *stream);
