/* There are only two steps, because a gain that crept after each new peak would never be steady. */
#include "dsp/headroom.h"

#define FIRST_STEP_DB 2.7f
#define SECOND_STEP_DB 4.8f
#define LEAST_OVER_DB 0.05f /* so that sound which has been limited already takes no step */
#define MOST_STRAIN 0.02f
#define STRAIN_SECONDS 2.0f
#define FALL_DB_A_SECOND 30.0f
#define RETURN_DB_A_SECOND 0.2f

/* Sound is loud while it has come this near the ceiling so lately. */
#define LOUD_DB (-4.0f)
#define LOUD_SECONDS 0.2f
/* Each loud second earns so many of hold. Music earns more of it than a bang does. */
#define HOLD_RATIO 4.0f
#define LONGEST_HOLD_SECONDS 30.0f
#define MUSIC_HOLD_SECONDS 24.0f
#define MOMENT_HOLD_SECONDS 2.0f

#define REPORT_FALL_DB_A_SECOND 0.5f

void headroom_init(struct headroom *headroom, unsigned rate_hz)
{
    *headroom = (struct headroom){{1, 1}, .tick_seconds = (float)TICK_FRAMES / (float)rate_hz};
}

void headroom_clear(struct headroom *headroom)
{
    if (headroom->hold_seconds < MOMENT_HOLD_SECONDS)
        *headroom = (struct headroom){{1, 1}, .tick_seconds = headroom->tick_seconds};
}

static void step_down(struct headroom *h, float over_db)
{
    h->strain -= h->strain * h->tick_seconds / STRAIN_SECONDS;
    if (over_db <= LEAST_OVER_DB)
        return;
    if (h->depth_db >= FIRST_STEP_DB)
        h->strain += over_db * h->tick_seconds;
    h->wanted_db = fmaxf(h->wanted_db, h->strain > MOST_STRAIN ? SECOND_STEP_DB : FIRST_STEP_DB);
}

static void hold_or_return(struct headroom *h, bool is_near)
{
    h->calm_seconds = is_near ? 0 : fminf(h->calm_seconds + h->tick_seconds, LOUD_SECONDS);
    if (h->calm_seconds < LOUD_SECONDS) {
        h->hold_seconds =
            fminf(h->hold_seconds + HOLD_RATIO * h->tick_seconds, LONGEST_HOLD_SECONDS);
        return;
    }
    h->hold_seconds = fmaxf(0, h->hold_seconds - h->tick_seconds);
    if (h->hold_seconds < MUSIC_HOLD_SECONDS && h->wanted_db > FIRST_STEP_DB) {
        h->wanted_db = FIRST_STEP_DB;
        h->strain = 0;
    }
    if (h->hold_seconds == 0)
        h->wanted_db = fmaxf(0, h->wanted_db - RETURN_DB_A_SECOND * h->tick_seconds);
}

void headroom_tick(struct headroom *h, float peak)
{
    h->gain.from = h->gain.to;
    if (peak <= 1 && h->depth_db == 0 && h->limited_db == 0)
        return;
    const float over_db = 20 * log10f(peak + 1e-9f);
    h->limited_db =
        fmaxf(fmaxf(0, over_db), h->limited_db - REPORT_FALL_DB_A_SECOND * h->tick_seconds);
    step_down(h, over_db);
    hold_or_return(h, over_db + h->depth_db > LOUD_DB);
    const float most_db = FALL_DB_A_SECOND * h->tick_seconds;
    h->depth_db = (float)clamp(h->wanted_db, h->depth_db - most_db, h->depth_db + most_db);
    h->gain.to = (float)db_to_gain(-h->depth_db);
}
