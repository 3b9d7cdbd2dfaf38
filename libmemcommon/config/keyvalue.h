/* Settings files in Android's build.prop syntax: KEY=VALUE, KEY?=VALUE for a default, # comments.
 *
 * This module knows no keys. It keeps each assignment with its place, so that the owner of a key can
 * report a bad value by file and line. */
#pragma once

#include "base/text.h"

typedef struct KeyValue {
    char *key, *value, *file; /* one allocation, owned through key */
    unsigned line;
    bool is_default; /* written with ?= */
    bool is_stray;   /* no assignment: key is the whole line */
} KeyValue;

typedef struct KeyValues {
    KeyValue *entries;
    size_t n;
    bool keeps_stray; /* for the caller to judge; otherwise such a line is an error */
} KeyValues;

void keyvalues_done(KeyValues *values);
/* Copies the entry's strings. */
int keyvalues_add(KeyValues *values, KeyValue entry);

/* These add to values. After a bad line or file they go on, and return the first error at the end. */
int keyvalues_parse(KeyValues *values, const char *file, const char *text, Problem *problem);
int keyvalues_load_file(KeyValues *values, const char *path, Problem *problem);
/* Loads only override if that is given. Otherwise the file of that name and then its drop-ins, as
 * conf-files.h finds them; none is needed. */
int keyvalues_load(KeyValues *values, const char *name, const char *override, Problem *problem);

/* The assignment in force for a key in any letter case, or NULL. As on Android, an empty value unsets the
 * key. */
const KeyValue *keyvalues_find(const KeyValues *values, const char *key);

int keyvalue_refuse_stray(const KeyValue *entry, Problem *problem);
int keyvalue_get_bool(const KeyValue *entry, bool *ret, Problem *problem);
/* Decimal, or as Android reads them: hexadecimal after 0x, octal after 0. */
int keyvalue_get_int(const KeyValue *entry, int64_t min, int64_t max, int64_t *ret, Problem *problem);
