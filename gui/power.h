/* Whether Otolith is on, and what is wrong. `otolith doctor` says so, and is asked again whenever
 * something that it looks at has changed. The model's listeners hear of each answer. */
#pragma once

#include "model.h"

struct power {
    bool known; /* the doctor has answered */
    bool enabled, has_pipewire;
    bool is_switching;   /* `enabled` is what the user has asked for, and does not hold yet */
    bool is_sink_silent; /* it is there, and has stopped speaking */
    cJSON *findings;     /* those that have a cause, and have lasted */
    char *failure;       /* why the doctor cannot be run, or NULL */
};

const struct power *power_of(Model *model);

/* It claims no output: one that does not say what it is gets a question. */
void power_switch(Model *model, bool on);

/* Runs a command after those before it, and then asks the doctor. */
void power_run(Model *model, const char *const *words);

/* Records what an output is. */
void power_set_kind(Model *model, const struct shown_device *device, bool is_headphones);
