/* A probabilistic bisection (Horstein, 1963). The two offers stand either side of the median of
 * what is believed, and an answer makes one side likelier. No answer rules a value out, so later
 * rounds can make up for a slip. */
#include "client/fitting.h"

#include "base/base.h"

/* As shares of a setting's range: from the middle to each offer, and how finely one can choose. */
#define FIRST_REACH 0.25
#define LEAST_REACH 0.12
#define FINENESS 0.02
#define SLIPS 0.05 /* the share of answers that are taken to be mistakes */

const enum key fitting_keys[] = {KEY_HEAD_SIZE, KEY_EAR_SIZE};
static const double usual_sizes[] = {0.565, 1};

static double share_at(int point)
{
    return point / (FITTING_POINTS - 1.0);
}

static double value_of(enum fitting_size size, double share)
{
    const struct setting *row = &setting_table[fitting_keys[size]];
    return lerp(row->low, row->high, share);
}

static double median(const double *beliefs)
{
    double total = 0, below = 0;
    int point = 0;
    for (int i = 0; i < FITTING_POINTS; i++)
        total += beliefs[i];
    while (point < FITTING_POINTS - 1 && (below += beliefs[point]) < total / 2)
        point++;
    return share_at(point);
}

enum fitting_size fitting_subject(const struct fitting *fitting)
{
    return fitting->round < FITTING_HEAD_ROUNDS ? FITTING_HEAD : FITTING_EARS;
}

/* The larger is first in every other round, so that a liking for one button leads nowhere. */
static void make_offers(struct fitting *fitting)
{
    const enum fitting_size size = fitting_subject(fitting);
    const unsigned round = fitting->round - (size == FITTING_EARS ? FITTING_HEAD_ROUNDS : 0);
    const double middle = median(fitting->beliefs[size]);
    const double reach =
        fmin(fmax(FIRST_REACH * pow(0.8, round), LEAST_REACH), fmin(middle, 1 - middle));
    fitting->offers[round % 2] = value_of(size, middle - reach);
    fitting->offers[1 - round % 2] = value_of(size, middle + reach);
}

void fitting_start(struct fitting *fitting)
{
    fitting->round = 0;
    for (int size = 0; size < FITTING_SIZES; size++) { /* Half lies either side of a usual size. */
        const struct setting *row = &setting_table[fitting_keys[size]];
        const double usual = (usual_sizes[size] - row->low) / (row->high - row->low);
        for (int i = 0; i < FITTING_POINTS; i++)
            fitting->beliefs[size][i] = 1 / (share_at(i) < usual ? usual : 1 - usual);
    }
    make_offers(fitting);
}

void fitting_answer(struct fitting *fitting, enum fitting_answer answer)
{
    double *beliefs = fitting->beliefs[fitting_subject(fitting)];
    const double middle = median(beliefs);
    const bool is_larger = (answer == FITTING_FIRST) == (fitting->offers[0] > fitting->offers[1]);
    for (int i = 0; i < FITTING_POINTS; i++) {
        const double above = 1 / (1 + exp((middle - share_at(i)) / FINENESS));
        beliefs[i] *= SLIPS + (answer == FITTING_ALIKE ? 4 * above * (1 - above)
                               : is_larger             ? above
                                                       : 1 - above);
    }
    fitting->round++;
    make_offers(fitting);
}

double fitting_result(const struct fitting *fitting, enum fitting_size size)
{
    const double step = setting_table[fitting_keys[size]].step;
    return step * rint(value_of(size, median(fitting->beliefs[size])) / step);
}
