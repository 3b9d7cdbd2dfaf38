/* JSON files as people write them, with comments, trailing commas and single quotes, read into a tree of
 * values. json-value.h reads those as the kind that a key takes.
 *
 * json-c's own tree has no lines, keeps one of two equal keys, and clamps numbers. So brackets and commas are
 * followed here, and json-c decodes each string, number and word between them. */
#pragma once

#include <json_types.h>

#include "base/text.h"

typedef struct JsonFile JsonFile;
typedef struct JsonValue JsonValue;

/* Valid as long as its file. Wherever a value is passed, NULL stands for one that the file lacks. */
struct JsonValue {
    JsonFile *file;
    JsonValue *first, *next; /* its first member or element, and its sibling */
    char *key;               /* an element borrows its array's */
    char *text;              /* of a string, number or boolean, as json-c has decoded it */
    const char *spelling;    /* its first token in the file, which has no NUL at its end */
    int spelling_length;
    unsigned line;
    json_type type;
    bool has_nul; /* which cuts text short */
};

struct JsonFile {
    const char *path; /* borrowed */
    Problem *problem; /* borrowed; takes the errors of every value */
    char *text;
    JsonValue root;
    unsigned n_warnings;
};

/* The top level must be an object. */
int json_file_load(JsonFile *file, const char *path, Problem *problem);
/* Parses a text that is built in, as json_file_load() does a file. */
int json_file_parse(JsonFile *file, const char *name, const char *text, Problem *problem);
void json_file_done(JsonFile *file);

/* NOLINTBEGIN(bugprone-macro-parentheses): the child is being declared */
#define JSON_FOREACH(child, parent)                                                                          \
    for (const JsonValue *child = (parent) ? (parent)->first : NULL; child; child = child->next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Ignores case. Of two members with one name, the last. */
const JsonValue *json_member(const JsonValue *object, const char *key);

/* False for null too, which people write for "not set". */
static inline bool json_is_set(const JsonValue *value) {
    return value && value->type != json_type_null;
}
