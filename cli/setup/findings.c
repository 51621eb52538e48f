#include "setup/findings.h"

#include <stdarg.h>

#include "text/unicode.h"

#define ENABLE_FIX "run 'otolith enable'"

enum { TEXT_SIZE = 2048 };

static unsigned counts[FAULT + 1];
static cJSON *findings; /* NULL unless they are wanted as JSON */

void findings_begin(bool as_json)
{
    findings = as_json ? cJSON_CreateArray() : NULL;
}

static cJSON *collect(enum verdict verdict, const char *message, const char *fix)
{
    static const char *const severities[] = {"ok", "warning", "warning", "fault"};
    char printable[TEXT_SIZE];
    cJSON *finding = cJSON_CreateObject();
    cJSON_AddStringToObject(finding, "severity", severities[verdict]);
    json_add_text(finding, "message", unicode_printable(message, printable, sizeof printable));
    json_add_text(finding, "fix", unicode_printable(fix, printable, sizeof printable));
    if (verdict == LOSS)
        cJSON_AddTrueToObject(finding, "loss");
    cJSON_AddItemToArray(findings, finding);
    return verdict == FINE ? NULL : finding;
}

cJSON *say(enum verdict verdict, const char *fix, const char *format, ...)
{
    static const char *const labels[] = {"ok", "warn", "warn", "FAIL"};
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    counts[verdict == LOSS ? WARNING : verdict]++;
    if (findings)
        return collect(verdict, text, verdict == FINE ? "" : fix);
    printf("%-5s ", labels[verdict]);
    print_safely(text, 0);
    if (verdict != FINE) {
        printf("\n      fix: ");
        print_safely(fix, 0);
    }
    putchar('\n');
    return NULL;
}

void blame(cJSON *finding, const char *cause, const char *subject)
{
    if (finding) {
        json_add_text(finding, "cause", cause);
        json_add_text(finding, "subject", subject);
    }
}

void findings_offer_enable(bool follow, const char *target)
{
    const char *words[4] = {"enable"};
    int count = 1;
    cJSON *finding;
    if (!follow)
        words[count++] = "--no-follow";
    if (target) {
        words[count++] = "--target";
        words[count++] = target;
    }
    cJSON_ArrayForEach (finding, findings)
        if (strncmp(json_text(finding, "fix", ""), ENABLE_FIX, strlen(ENABLE_FIX)) == 0)
            cJSON_AddItemToObject(finding, "command", cJSON_CreateStringArray(words, count));
}

int findings_end(const char *system, bool enabled)
{
    if (findings) {
        cJSON *all = cJSON_CreateObject();
        cJSON_AddBoolToObject(all, "enabled", enabled);
        cJSON_AddStringToObject(all, "system", system);
        cJSON_AddItemToObject(all, "findings", findings);
        char *text = cJSON_PrintUnformatted(all);
        puts(text ? text : "");
        cJSON_free(text);
        cJSON_Delete(all);
    } else if (counts[FAULT] + counts[WARNING] == 0) {
        puts("\nAll is well.");
    } else {
        printf("\nFaults: %u. Warnings: %u.\n", counts[FAULT], counts[WARNING]);
    }
    return counts[FAULT] ? EXIT_FAILURE : EXIT_SUCCESS;
}
