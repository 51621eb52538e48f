/* Designs the fractional delays of the sinc table, by least squares.
 *
 * The squared error of taps h over a band is h'Rh - 2h'p + 1, where R[i][k] is the band's
 * autocorrelation at the lag between two taps, and p[i] that between a tap and the wanted delay.
 * So the best taps solve Rh = p. A whole delay comes out as a plain impulse.
 */
#include "dsp/kernels.h"

struct sinc_table sinc_table;

/* Of half the rate. The error is under -60 dB up to three quarters of it, and far less below. */
static const struct {
    double top, weight;
} bands[] = {{0.77, 1}, {0.42, 12}, {0, 1000}};

static double autocorrelation(double lag_frames)
{
    double sum = 0;
    for (size_t b = 0; b < COUNT_OF(bands); b++) {
        const double angle = M_PI * bands[b].top * lag_frames;
        sum += bands[b].weight * (angle == 0 ? 1 : sin(angle) / angle);
    }
    return sum;
}

/* Cholesky's lower triangle of R. */
static void factor(double lower[SINC_TAPS][SINC_TAPS])
{
    for (int i = 0; i < SINC_TAPS; i++) {
        for (int k = 0; k <= i; k++) {
            double rest = autocorrelation(i - k);
            for (int j = 0; j < k; j++)
                rest -= lower[i][j] * lower[k][j];
            lower[i][k] = k == i ? sqrt(rest) : rest / lower[k][k];
        }
    }
}

static void solve(double taps[SINC_TAPS], double lower[SINC_TAPS][SINC_TAPS], int row)
{
    const double delay_frames = (double)(row - SINC_MARGIN) / SINC_PHASES;
    for (int i = 0; i < SINC_TAPS; i++) {
        taps[i] = autocorrelation(i - SINC_TAPS / 2.0 + delay_frames);
        for (int k = 0; k < i; k++)
            taps[i] -= lower[i][k] * taps[k];
        taps[i] /= lower[i][i];
    }
    for (int i = SINC_TAPS - 1; i >= 0; i--) {
        for (int k = i + 1; k < SINC_TAPS; k++)
            taps[i] -= lower[k][i] * taps[k];
        taps[i] /= lower[i][i];
    }
}

void sinc_table_fill(void)
{
    double lower[SINC_TAPS][SINC_TAPS], here[SINC_TAPS], next[SINC_TAPS];
    factor(lower);
    solve(next, lower, 0);
    for (int p = 0; p < (int)COUNT_OF(sinc_table.row); p++) {
        memcpy(here, next, sizeof here);
        solve(next, lower, p + 1);
        for (int k = 0; k < SINC_TAPS; k++) {
            sinc_table.row[p].taps[k] = (float)here[k];
            sinc_table.row[p].to_next[k] = (float)(next[k] - here[k]);
        }
    }
}
