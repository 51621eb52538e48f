/* How the control side gives things to the audio side and gets them back, without a lock. */
#pragma once

#include <stdatomic.h>

#include "base/base.h"

/* The first member of every object that changes sides. */
struct parcel {
    struct parcel *next;
    void (*destroy)(struct parcel *parcel);
};

/* A stack that one side pushes on and the other takes whole. */
struct parcel_stack {
    _Atomic(struct parcel *) top;
};

static inline void parcel_destroy(struct parcel *parcel)
{
    if (parcel)
        parcel->destroy(parcel);
}

/* The loop repeats only if the other side took the stack in the same instant. */
static inline void parcel_push(struct parcel_stack *stack, struct parcel *parcel)
{
    if (!parcel)
        return;
    parcel->next = atomic_load_explicit(&stack->top, memory_order_relaxed);
    while (!atomic_compare_exchange_strong(&stack->top, &parcel->next, parcel))
        continue;
}

/* Takes what waits at a place, if anything, without a bus lock when nothing does. */
static inline struct parcel *parcel_take(_Atomic(struct parcel *) *place)
{
    return atomic_load_explicit(place, memory_order_relaxed) ? atomic_exchange(place, NULL) : NULL;
}

/* Control. Leaves a parcel for the audio side, in place of one that it has not taken yet. */
static inline void parcel_offer(_Atomic(struct parcel *) *place, struct parcel *parcel)
{
    parcel_destroy(atomic_exchange(place, parcel));
}

/* Control. */
static inline void parcel_destroy_all(struct parcel_stack *stack)
{
    for (struct parcel *parcel = parcel_take(&stack->top), *next; parcel; parcel = next) {
        next = parcel->next;
        parcel_destroy(parcel);
    }
}

/* The indices of a triple buffer, which passes the latest of a stream of plain values. The owner
 * keeps an array of three: the control side fills [writing], and the audio side reads [reading]. */
struct mailbox {
    unsigned writing, reading;
    atomic_uint between;
};

enum { MAILBOX_SLOTS = 3, MAILBOX_FRESH = 4 };

static inline void mailbox_init(struct mailbox *box)
{
    box->writing = 0;
    box->reading = 1;
    atomic_init(&box->between, 2);
}

static inline void mailbox_post(struct mailbox *box)
{
    box->writing = atomic_exchange(&box->between, box->writing | MAILBOX_FRESH) % MAILBOX_FRESH;
}

/* Says whether [reading] is now a new value. */
static inline bool mailbox_fetch(struct mailbox *box)
{
    if (!(atomic_load_explicit(&box->between, memory_order_relaxed) & MAILBOX_FRESH))
        return false;
    box->reading = atomic_exchange(&box->between, box->reading) % MAILBOX_FRESH;
    return true;
}
