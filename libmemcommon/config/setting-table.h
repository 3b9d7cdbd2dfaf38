/* A daemon's settings as a table that gives each key its field, its type, its range and its default. */
#pragma once

#include "base/constants.h"
#include "config/keyvalue.h"

typedef enum SettingType {
    TYPE_BOOL,
    TYPE_INT,     /* an int64_t; outside the range is an error */
    TYPE_CLAMPED, /* an int64_t; outside the range is moved into it, as Android does */
    TYPE_PERCENT, /* an int64_t in hundredths of a percent, written as 2.5 */
    TYPE_PROGRAM, /* an absolute path, in an array of max bytes */
    TYPE_LINE,    /* text in an array, which its owner parses */
    TYPE_TEXT,    /* an allocated string, or NULL */
} SettingType;

typedef struct Setting {
    const char *key;
    size_t offset;
    SettingType type;
    int64_t normal, low_ram; /* the defaults */
    int64_t min, max;
    int64_t (*derive)(const void *settings); /* the default, from settings earlier in the table */
} Setting;

void setting_reset(const Setting *setting, void *settings, bool low_ram);
/* Does nothing if entry is NULL. After an error the field is as it was. */
int setting_parse(const Setting *setting, void *settings, const KeyValue *entry, Problem *problem);
/* Sets each setting of a table that the values assign, and warns of their other keys. After a bad value it
 * goes on, and returns the first error at the end. */
int setting_table_parse(const Setting *table, size_t n, void *settings, const KeyValues *values,
                        Problem *problem);
void setting_warn_unknown(const KeyValue *entry, const char *nearest);

/* Visits each setting's value as text. A negative result ends the walk, and is returned. */
typedef int (*SettingVisitor)(const char *key, const char *value, void *userdata);
int setting_table_foreach(const Setting *table, size_t n, const void *settings, SettingVisitor visitor,
                          void *userdata);
/* A SettingVisitor that prints KEY=VALUE. */
int setting_print(const char *key, const char *value, void *userdata);
