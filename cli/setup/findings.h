/* What `otolith doctor` finds, for a person or as JSON. */
#pragma once

#include "common/cli.h"

/* A loss is a warning that spatial sound, or a part of the user's own chain, is missing. */
enum verdict { FINE, WARNING, LOSS, FAULT };

void findings_begin(bool as_json);

/* `fix` is not used if the verdict is FINE. */
void say(enum verdict verdict, const char *fix, const char *format, ...) PRINTF_LIKE(3, 4);

/* `system` is what carries the sound here. Returns the command's exit status. */
int findings_end(const char *system, bool enabled);
