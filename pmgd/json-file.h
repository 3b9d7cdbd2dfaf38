/* JSON files as people write them, with errors that name file, line and key.
 *
 * json-c parses, in its lax mode for the sake of comments and trailing commas. It keeps no positions and
 * it rounds and clamps numbers, so each value here also points at its place in the text: lines are counted
 * from there, and integers are read from there. */
#pragma once

#include "text.h"

#define JSON_KEY_MAX 128

typedef struct JsonFile {
    const char *path; /* borrowed */
    char *text;
    struct json_object *root;
    Problem *problem; /* borrowed; takes the errors of every value */

    size_t counted;    /* lines are counted on from the last place asked for */
    unsigned newlines; /* before that place */
    unsigned n_warnings;
} JsonFile;

/* Valid as long as its file. */
typedef struct JsonValue {
    JsonFile *file;
    struct json_object *object; /* NULL for null */
    const char *at;             /* in the text; NULL if there is no such value */
    size_t index;               /* among its siblings */
    char key[JSON_KEY_MAX];     /* an element has its array's */
} JsonValue;

/* The top level must be an object. */
int json_file_load(JsonFile *file, const char *path, Problem *problem, JsonValue *ret_root);
/* The same for a text that is built in. */
int json_file_parse(JsonFile *file, const char *name, const char *text, Problem *problem,
                    JsonValue *ret_root);
void json_file_done(JsonFile *file);

/* Steps to the next member or element. child starts zeroed. */
bool json_next(const JsonValue *parent, JsonValue *child);
/* Of two members with one name, the last. */
JsonValue json_member(const JsonValue *object, const char *key);

/* False for null too, which people write for "not set". */
static inline bool json_is_set(const JsonValue *value) {
    return value->at && value->object;
}

bool json_is_array(const JsonValue *value);
bool json_is_object(const JsonValue *value);
unsigned json_line(const JsonValue *value);

/* Sets the file's problem to "FILE:LINE: KEY: cause", and returns -EINVAL. */
int json_error(const JsonValue *value, const char *format, ...) _printf_(2, 3);
/* The same for a member that the object lacks. */
int json_missing(const JsonValue *object, const char *key);
void json_warn(const JsonValue *value, const char *format, ...) _printf_(2, 3);
/* Warns of repeated keys, and of those that are not in known, which ends with NULL. */
void json_check_keys(const JsonValue *object, const char *const known[]);

/* These report a value of the wrong kind. If it is not set they leave *ret alone and return 0, else 1.
 * Numbers and booleans may be in quotes, and text may be without. */
int json_get_text(const JsonValue *value, const char **ret);
int json_get_integer(const JsonValue *value, int64_t min, int64_t max, int64_t *ret);
int json_member_integer(const JsonValue *object, const char *key, int64_t min, int64_t max, int64_t *ret);
int json_get_bool(const JsonValue *value, bool *ret);
int json_expect_array(const JsonValue *value);
int json_expect_object(const JsonValue *value);
/* A member that must be there, and not empty. */
int json_require_text(const JsonValue *object, const char *key, const char **ret);

/* Whether a name could be a slip for the known one. */
bool names_are_close(const char *name, const char *known);
