/* What `otolith doctor` finds, for a person or as JSON. */
#pragma once

#include "common/cli.h"

/* A loss is a warning that spatial sound, or a part of the user's own chain, is missing. */
enum verdict { FINE, WARNING, LOSS, FAULT };

void findings_begin(bool as_json);

/* `fix` is not used if the verdict is FINE. It returns the finding, for blame(); or NULL. */
cJSON *say(enum verdict verdict, const char *fix, const char *format, ...) PRINTF_LIKE(3, 4);

/* Gives a finding a fixed word for its cause, and what it is about, which may be "". With those, a
 * program can put it in its own words. docs/protocol.md lists them. */
void blame(cJSON *finding, const char *cause, const char *subject);

/* Gives each finding that `enable` mends the words of that command. `target` may be NULL. */
void findings_offer_enable(bool follow, const char *target);

/* `system` is what carries the sound here. Returns the command's exit status. */
int findings_end(const char *system, bool enabled);
