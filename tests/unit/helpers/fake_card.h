/* A sound card for tests, as an ALSA plugin. Its clock moves only when a test moves it, or by one
 * period each time that someone waits on it, so nothing depends on real time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { CARD_CAPACITY = 1 << 18 };

enum card_fault { CARD_FINE, CARD_SUSPENDED, CARD_UNPLUGGED };

struct fake_card {
    /* Set before opening. 0 accepts any size or rate. */
    unsigned period_frames, buffer_frames, rate_hz;
    bool cannot_pause;

    enum card_fault fault;
    _Atomic size_t frames_due; /* to be played when it next looks at its clock */

    float heard[2][CARD_CAPACITY];
    _Atomic size_t frames_heard;
};

extern struct fake_card fake_card;
