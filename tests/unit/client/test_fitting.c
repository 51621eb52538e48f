/* Simulated listeners choose the offer that is nearer to their own size. */
#include <stdio.h>

#include "client/fitting.h"
#include "support.h"

#define HEAD_WITHIN_M 0.01
#define EARS_WITHIN 0.05

struct listener {
    double sizes[FITTING_SIZES];
    double noise[FITTING_SIZES]; /* rms, in each judgement of their own size */
    double blur[FITTING_SIZES];  /* offers that differ from it alike, within this, sound alike */
    int slips_in;                /* the round in which they press the wrong button, or -1 */
};

static double gaussian(uint64_t *random)
{
    return sqrt(-2 * log(1 - random_uniform(random))) * cos(2 * M_PI * random_uniform(random));
}

static bool ends_near(struct listener listener, uint64_t *random)
{
    struct fitting fitting;
    for (fitting_start(&fitting); fitting.round < FITTING_ROUNDS;) {
        const enum fitting_size size = fitting_subject(&fitting);
        const struct setting *row = &setting_table[fitting_keys[size]];
        const double own = listener.sizes[size] + listener.noise[size] * gaussian(random);
        const double lead = fabs(fitting.offers[1] - own) - fabs(fitting.offers[0] - own);
        ck_assert_double_ge(fmin(fitting.offers[0], fitting.offers[1]), row->low - 1e-9);
        ck_assert_double_le(fmax(fitting.offers[0], fitting.offers[1]), row->high + 1e-9);
        fitting_answer(&fitting, fabs(lead) < listener.blur[size] ? FITTING_ALIKE
                                 : (lead > 0) != ((int)fitting.round == listener.slips_in)
                                     ? FITTING_FIRST
                                     : FITTING_SECOND);
    }
    return fabs(fitting_result(&fitting, FITTING_HEAD) - listener.sizes[0]) <= HEAD_WITHIN_M &&
           fabs(fitting_result(&fitting, FITTING_EARS) - listener.sizes[1]) <= EARS_WITHIN;
}

START_TEST(every_legal_size_is_found)
{
    uint64_t random = 1;
    for (int i = 0; i <= 230; i++) {
        struct listener listener = {{0.45 + 0.001 * i, 0.8 + 0.45 * i / 230}, .slips_in = -1};
        ck_assert_msg(ends_near(listener, &random), "%d", i);
        listener.blur[FITTING_HEAD] = 0.015;
        listener.blur[FITTING_EARS] = 0.05;
        ck_assert_msg(ends_near(listener, &random), "%d, with blur", i);
    }
}
END_TEST

static double share_near(struct listener listener, const char *name)
{
    enum { LISTENERS = 2000 };
    uint64_t random = 1;
    int near = 0;
    for (int i = 0; i < LISTENERS; i++) {
        listener.sizes[FITTING_HEAD] = 0.52 + 0.1 * random_uniform(&random);
        listener.sizes[FITTING_EARS] = 0.85 + 0.3 * random_uniform(&random);
        listener.slips_in = listener.slips_in < 0 ? -1 : i % FITTING_ROUNDS;
        near += ends_near(listener, &random);
    }
    if (getenv("OTOLITH_FIGURES"))
        fprintf(stderr, "%s: %.1f%%\n", name, 100.0 * near / LISTENERS);
    return (double)near / LISTENERS;
}

START_TEST(most_unsure_listeners_end_near)
{
    const struct listener unsure = {.noise = {0.005, 0.025}, .slips_in = -1};
    ck_assert_double_ge(share_near(unsure, "unsure"), 0.9);
    ck_assert_double_ge(share_near((struct listener){0}, "one slip"), 0.5);
}
END_TEST

START_TEST(a_listener_who_always_presses_one_button_gets_no_extreme)
{
    struct fitting fitting;
    for (enum fitting_answer answer = FITTING_FIRST; answer <= FITTING_ALIKE; answer++) {
        for (fitting_start(&fitting); fitting.round < FITTING_ROUNDS;)
            fitting_answer(&fitting, answer);
        ck_assert_double_eq_tol(fitting_result(&fitting, FITTING_HEAD), 0.565, 0.046);
        ck_assert_double_eq_tol(fitting_result(&fitting, FITTING_EARS), 1, 0.09);
    }
    ck_assert_double_eq_tol(fitting_result(&fitting, FITTING_EARS), 1, 1e-9);
}
END_TEST

SUITE("fitting", every_legal_size_is_found, most_unsure_listeners_end_near,
      a_listener_who_always_presses_one_button_gets_no_extreme)
