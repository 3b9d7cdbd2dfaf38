#include "status/csv.h"

#include <ctype.h>

static bool reads_as_text(const char *text) {
    static const char months[] = "jan feb mar apr may jun jul aug sep oct nov dec";

    if (strcaseeq(text, "true") || strcaseeq(text, "false"))
        return false;
    if (strpbrk(text, "0123456789"))
        for (size_t i = 0; i < sizeof months; i += 4)
            if (strncasecmp(text, months + i, 3) == 0)
                return false;
    return !text[0] || isalpha((unsigned char) text[0]);
}

/* Always in quotes, since some spreadsheets also split at semicolons. */
static void print_text(const char *text) {
    fputs(reads_as_text(text) ? "\"" : "\"'", stdout);
    for (; *text; text++)
        fputs(*text == '"' ? "\"\"" : (char[]){ *text, 0 }, stdout);
    putchar('"');
}

void csv_print(const char *const *keys, const RecordList *list) {
    char number[RECORD_NUMBER_MAX];

    for (const char *const *key = keys; *key; key++)
        printf("%s%s", *key, key[1] ? "," : "\n");

    FOREACH_ARRAY(record, list->records, list->n)
        for (const char *const *key = keys; *key; key++) {
            const RecordField *field = record_find(record, *key);

            if (field && field->type == 's')
                print_text(field->string);
            else if (field)
                fputs(record_field_text(field, number), stdout);
            putchar(key[1] ? ',' : '\n');
        }
}
