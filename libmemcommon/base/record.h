/* A record is a flat dictionary of typed values: a kill, a candidate, a managed process. The same record
 * goes on the bus as a{sv}, into the journal as fields, into a store as a line, and to memctl's output.
 *
 * Setters cannot fail one by one: a record that ran out of memory remembers it, and fails when it is
 * used. Strings are sanitized on the way in. A record starts zeroed. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/macro.h"

typedef struct RecordField {
    char *key;
    char type;       /* as in a D-Bus signature: b, i, u, t or s */
    uint64_t number; /* for i, the value as an int64_t */
    char *string;
} RecordField;

typedef struct Record {
    RecordField *fields;
    size_t n;
    bool failed;
} Record;

void record_done(Record *record);

void record_set_bool(Record *record, const char *key, bool value);
void record_set_i32(Record *record, const char *key, int32_t value);
void record_set_u32(Record *record, const char *key, uint32_t value);
void record_set_u64(Record *record, const char *key, uint64_t value);
void record_set_string(Record *record, const char *key, const char *value);
/* For bytes that must come back unchanged from a store, such as a cgroup path. Not fit for the bus. */
void record_set_bytes(Record *record, const char *key, const char *value);
/* Adds the fields of from whose keys the record lacks. */
void record_merge(Record *record, const Record *from);

/* Whether it could come back from the bus or a store. */
bool record_key_is_valid(const char *key);

/* A missing key reads as NULL, 0 or "". */
const RecordField *record_find(const Record *record, const char *key);
uint64_t record_get_u64(const Record *record, const char *key);
int32_t record_get_i32(const Record *record, const char *key);
const char *record_get_string(const Record *record, const char *key);

#define RECORD_NUMBER_MAX 24
/* A field's value as text; buffer is used for numbers. */
const char *record_field_text(const RecordField *field, char buffer[static RECORD_NUMBER_MAX]);

/* As one a{sv}. Reading skips values of other types, and returns 0 at the end of an enclosing array. */
int record_append(const Record *record, sd_bus_message *message);
int record_read(Record *record, sd_bus_message *message);

/* As one line, without its newline: "key=t:5 name=s:a%20b". */
int record_format(const Record *record, char **ret);
int record_parse(Record *record, const char *line);

/* Answers a call with the list of records that append() adds. */
int reply_list(sd_bus_message *call, int (*append)(void *userdata, sd_bus_message *reply), void *userdata);
