/* JSON files as people write them, and the way through their values. json-value.h reads those.
 *
 * json-c parses, in its lax mode for the sake of comments and trailing commas. It keeps no positions and
 * it rounds and clamps numbers, so each value here also points at its place in the text: lines are counted
 * from there, and integers are read from there. */
#pragma once

#include "base/text.h"

#define JSON_KEY_MAX 128

typedef struct JsonFile {
    const char *path; /* borrowed */
    char *text;
    struct json_object *root;
    Problem *problem; /* borrowed; takes the errors of every value */

    size_t counted;    /* lines are counted on from the last place asked for */
    unsigned newlines; /* before that place */
    unsigned n_warnings, n_bad_profiles;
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
/* Parses a text that is built in, as json_file_load() does a file. */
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
/* A number or a word as the file spells it, cut to fit. The value must be there. */
void json_token(const JsonValue *value, char *ret, size_t size);
