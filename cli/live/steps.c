#include "live/steps.h"

#include "text/unicode.h"

/* A share such as `night` flips between its ends, as `night=on` and `night=off` set them. */
static bool can_toggle(const struct setting *row)
{
    return row->kind == KIND_SWITCH || (row->kind == KIND_CHOICE && !row->words[2]) ||
           (row->unit == UNIT_RATIO && row->low == 0 && row->high == 1);
}

static double read_amount(const struct setting *row, const char *text)
{
    double amount;
    otolith_error error;
    if (row->kind != KIND_NUMBER && row->kind != KIND_INTEGER && row->kind != KIND_ANGLE)
        usage_error("%s is not a number, so it cannot be stepped", row->name);
    if (number_parse(text, (struct number_form){row->unit, row->high - row->low}, &amount, &error) <
        0)
        usage_error("%s: %s", row->name, error.message);
    if (row->kind == KIND_INTEGER && amount != floor(amount))
        usage_error("%s: '%s' is not a whole number", row->name, text);
    return amount;
}

void take_steps(struct words *words, enum scope scope, struct steps *steps)
{
    *steps = (struct steps){0};
    for (int at = 0; at < words->count; at++) {
        char *word = words->list[at], *equals = strchr(word, '=');
        const int sign = !equals || equals == word ? 0 : (equals[-1] == '+') - (equals[-1] == '-');
        if (!sign && !(equals && same_name(equals + 1, "toggle")))
            continue;
        take_word_at(words, at--);
        equals[-abs(sign)] = '\0';
        otolith_error error;
        const int key = key_find(word, scope, &error);
        if (key < 0)
            usage_error("%s", error.message);
        const struct setting *row = &setting_table[key];
        if (!sign && !can_toggle(row))
            usage_error("%s has more than two values, so it cannot be toggled", row->name);
        steps->kinds[key] = sign ? STEP_BY : STEP_TOGGLE;
        steps->amounts[key] += sign ? sign * read_amount(row, equals + 1) : 0;
        steps->count++;
    }
}

int steps_take_turn(const struct steps *steps, otolith_error *error)
{
    return steps->count ? take_turn("steps", error) : 0;
}

bool steps_note(struct steps *steps, const otolith_settings *now)
{
    otolith_settings resolved = *now;
    bool differs = false;
    settings_resolve(&resolved, false);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const double value = steps->kinds[key] ? settings_number(&resolved, key) : 0;
        if (steps->has_noted && steps->noted[key] != value && steps->kinds[key] == STEP_BY)
            differs = true;
        else if (steps->has_noted && (steps->noted[key] == 0) != (value == 0))
            steps->kinds[key] = STEP_ON;
        steps->noted[key] = value;
    }
    steps->has_noted = true;
    return differs;
}

void steps_take(const struct steps *steps, const otolith_settings *now, otolith_settings *change)
{
    otolith_settings resolved = *now;
    settings_resolve(&resolved, false);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct setting *row = &setting_table[key];
        if (!steps->kinds[key])
            continue;
        const double before = settings_number(&resolved, key);
        if (isnan(before))
            usage_error("%s has no value to start from; give it one first", row->name);
        const double stepped = number_tidy(before + steps->amounts[key]);
        const double value = steps->kinds[key] != STEP_BY
                                 ? steps->kinds[key] == STEP_ON || before == 0
                             : row->kind == KIND_ANGLE ? stepped
                                                       : clamp(stepped, row->low, row->high);
        char number[NUMBER_SIZE];
        otolith_error error;
        /* A build without shapes refuses some values. */
        if (settings_parse(change, row->name,
                           row->kind == KIND_CHOICE ? row->words[(int)value]
                                                    : number_format(value, number),
                           (struct origin){.scope = row->scope}, &error) < 0)
            usage_error("%s", error.message);
    }
}

void steps_print(const struct steps *steps, const otolith_settings *change)
{
    char number[NUMBER_SIZE];
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (steps->kinds[key])
            printf("%s = %s\n", setting_table[key].name, settings_format(change, key, number));
}
