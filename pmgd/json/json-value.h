/* JSON values read as the kind that a key takes, with errors and warnings that name file, line and key. */
#pragma once

#include "json/json-file.h"

/* Sets the file's problem to "FILE:LINE: KEY: cause", and returns -EINVAL. */
int json_error(const JsonValue *value, const char *format, ...) _printf_(2, 3);
/* Reports, as json_error() does, that the object lacks a member. */
int json_missing(const JsonValue *object, const char *key);
void json_warn(const JsonValue *value, const char *format, ...) _printf_(2, 3);
/* Warns of repeated keys, and of those that are not in known, which ends with NULL. */
void json_check_keys(const JsonValue *object, const char *const known[]);

/* These report a value of the wrong kind. If it is not set they leave *ret alone and return 0, else 1.
 * Numbers and booleans may be in quotes, and text may be without. */
int json_get_text(const JsonValue *value, const char **ret);
int json_get_integer(const JsonValue *value, int64_t min, int64_t max, int64_t *ret);
int json_get_bool(const JsonValue *value, bool *ret);
int json_expect_array(const JsonValue *value);
int json_expect_object(const JsonValue *value);
/* A member that must be there, and not empty. */
int json_require_text(const JsonValue *object, const char *key, const char **ret);

/* Some tools write every number with a fraction. If the value is such a number, makes its text 5 for 5.0. */
void json_drop_zero_fraction(const JsonValue *value, char *text);
