#include "formats/json.h"

#include <stdio.h>

void json_print_string(const char *text) {
    putchar('"');
    for (const unsigned char *p = (const unsigned char *) text; *p; p++)
        if (*p == '"' || *p == '\\')
            printf("\\%c", *p);
        else if (*p < ' ')
            printf("\\u%04x", *p);
        else
            putchar(*p);
    putchar('"');
}

void json_print_fields(const Record *record) {
    for (size_t i = 0; i < record->n; i++) {
        const RecordField *field = &record->fields[i];
        char number[RECORD_NUMBER_MAX];

        if (i > 0)
            putchar(',');
        json_print_string(field->key);
        putchar(':');
        if (field->type == 's')
            json_print_string(field->string);
        else
            fputs(record_field_text(field, number), stdout);
    }
}

void json_print_record(const Record *record) {
    putchar('{');
    json_print_fields(record);
    putchar('}');
}

void json_print_list(const RecordList *list) {
    putchar('[');
    for (size_t i = 0; i < list->n; i++) {
        if (i > 0)
            fputs(",\n", stdout);
        json_print_record(&list->records[i]);
    }
    putchar(']');
}
