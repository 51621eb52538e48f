/* Reading the command line, and talking to the user. */
#include <stdarg.h>
#include <wchar.h>

#include "common/cli.h"
#include "text/unicode.h"

const struct command *current_command;
volatile sig_atomic_t stop_requested;

static void PRINTF_LIKE(1, 0) complain_with(const char *format, va_list arguments)
{
    char text[2048], printable[4096];
    vsnprintf(text, sizeof text, format, arguments);
    fprintf(stderr, "otolith: %s\n", unicode_printable(text, printable, sizeof printable));
}

void complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain_with(format, arguments);
    va_end(arguments);
}

void usage_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain_with(format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try 'otolith %s%s--help'.\n", current_command ? current_command->name : "",
            current_command ? " " : "");
    exit(EXIT_USAGE);
}

int report(const otolith_error *error)
{
    complain("%s", error->message);
    return EXIT_FAILURE;
}

int report_no_memory(void)
{
    complain("out of memory");
    return EXIT_FAILURE;
}

void print_safely(const char *text, int width)
{
    char printable[4 * SETTING_TEXT_SIZE];
    wchar_t wide[4 * SETTING_TEXT_SIZE];
    unicode_printable(text, printable, sizeof printable);
    const size_t length = mbstowcs(wide, printable, COUNT_OF(wide));
    const int columns = length == (size_t)-1 ? (int)strlen(printable) : wcswidth(wide, length);
    printf("%s%*s", printable, columns < width ? width - columns : 0, "");
}

static char *remove_word(struct words *words, int index)
{
    char *word = words->list[index];
    words->count--;
    memmove(words->list + index, words->list + index + 1,
            (size_t)(words->count - index) * sizeof *words->list);
    return word;
}

/* Options end at "--". */
static int find_option(const struct words *words, const char *option, bool has_value)
{
    const size_t length = strlen(option);
    for (int i = 0; i < words->count && strcmp(words->list[i], "--") != 0; i++)
        if (strncmp(words->list[i], option, length) == 0 &&
            (!words->list[i][length] || (has_value && words->list[i][length] == '=')))
            return i;
    return -1;
}

bool take_flag(struct words *words, const char *flag)
{
    const int index = find_option(words, flag, false);
    return index >= 0 && remove_word(words, index);
}

const char *take_option(struct words *words, const char *option)
{
    const int index = find_option(words, option, true);
    if (index < 0)
        return NULL;
    const char *joined = remove_word(words, index) + strlen(option);
    if (!*joined && index == words->count)
        usage_error("%s needs a value", option);
    return *joined ? joined + 1 : remove_word(words, index);
}

double take_number(struct words *words, const char *option, enum unit unit, double low, double high,
                   double fallback)
{
    const char *text = take_option(words, option);
    double value = fallback;
    otolith_error error;
    if (text && number_parse(text, (struct number_form){unit, high, false}, &value, &error) < 0)
        usage_error("%s: %s", option, error.message);
    if (text && (value < low || value > high))
        usage_error("%s: '%s' is out of range (legal: %.10g to %.10g)", option, text, low, high);
    return value;
}

static void refuse_option(const char *word)
{
    if (word[0] == '-' && word[1])
        usage_error("unknown option '%s'", word);
}

const char *take_word(struct words *words, const char *what)
{
    const bool literal = words->count > 0 && strcmp(words->list[0], "--") == 0;
    if (literal)
        remove_word(words, 0);
    if (words->count == 0)
        usage_error("%s is missing", what);
    if (!literal)
        refuse_option(words->list[0]);
    return remove_word(words, 0);
}

char *take_word_at(struct words *words, int index)
{
    refuse_option(words->list[index]);
    return remove_word(words, index);
}

const char *take_phrase(struct words *words, char *text, size_t size)
{
    for (text[0] = '\0'; words->count > 0;) {
        const size_t length = strlen(text);
        if (!format_text(text + length, size - length, "%s%s", length ? " " : "",
                         take_word(words, "a word")))
            usage_error("the words are longer than %zu bytes", size - 1);
    }
    return text;
}

void take_settings(struct words *words, enum scope scope, otolith_settings *settings)
{
    otolith_error error;
    while (words->count > 0) {
        char *key = take_word_at(words, 0), *equals = strchr(key, '=');
        if (!equals)
            usage_error("'%s' is not KEY=VALUE", key);
        *equals = '\0';
        if (settings_parse(settings, key, equals + 1, (struct origin){.scope = scope}, &error) < 0)
            usage_error("%s", error.message);
    }
}

void expect_no_more(const struct words *words)
{
    if (words->count == 0)
        return;
    refuse_option(words->list[0]);
    usage_error("'%s' was not expected", words->list[0]);
}

int take_turn(const char *name, otolith_error *error)
{
    const double wait_seconds = 60; /* more than the waits of one command add up to */
    char path[PATH_MAX];
    if (socket_folder(path, true, NULL) < 0)
        return 0;
    append_text(path, sizeof path, "/%s", name);
    return file_lock(path, wait_seconds, error) == -EBUSY ? -EBUSY : 0;
}

static void on_stop_signal(int number)
{
    stop_requested = number;
}

void handle_stop_signals(void (*handler)(int number))
{
    const struct sigaction action = {.sa_handler = handler};
    struct sigaction hang_up;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
}

void catch_stop_signals(void)
{
    handle_stop_signals(on_stop_signal);
}

void print_json(cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);
    /* JSON lets these controls stand bare, and some terminals obey them. */
    for (const unsigned char *at = (const unsigned char *)(text ? text : ""); *at; at++) {
        if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0)
            printf("\\u%04x", *++at);
        else if (*at == 0x7f)
            printf("\\u007f");
        else
            putchar(*at);
    }
    putchar('\n');
    cJSON_free(text);
    cJSON_Delete(json);
}
