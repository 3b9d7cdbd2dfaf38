#include "json/json-value.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "base/log.h"
#include "base/parse.h"

/* A file of the wrong kind is all strange keys, and must not flood the log. */
#define WARNINGS_MAX 32
/* Leaves room for the cause. */
#define KEY_SHOWN_MAX 127

_printf_(3, 0) static void describe(Problem *problem, const JsonValue *value, const char *format,
                                    va_list arguments) {
    const char *key = value->key ?: "";
    char cause[sizeof problem->text];

    vsnprintf(cause, sizeof cause, format, arguments);
    problem_set(problem, -EINVAL, "%s:%u: %.*s%s%s", value->file->path, value->line, KEY_SHOWN_MAX, key,
                key[0] ? ": " : "", cause);
}

int json_error(const JsonValue *value, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    describe(value->file->problem, value, format, arguments);
    va_end(arguments);
    return -EINVAL;
}

int json_missing(const JsonValue *object, const char *key) {
    return problem_set(object->file->problem, -EINVAL, "%s:%u: %s: is missing", object->file->path,
                       object->line, key);
}

void json_warn(const JsonValue *value, const char *format, ...) {
    Problem warning = { 0 };
    va_list arguments;

    if (++value->file->n_warnings > WARNINGS_MAX)
        return;

    va_start(arguments, format);
    describe(&warning, value, format, arguments);
    va_end(arguments);
    log_warning("%s%s", warning.text,
                value->file->n_warnings == WARNINGS_MAX ? " (further warnings are left out)" : "");
}

/* How people write comments where JSON has none. */
static bool is_remark(const char *key) {
    return strspn(key, "_#/$") > 0 || strcasecmp(key, "comment") == 0;
}

void json_check_keys(const JsonValue *object, const char *const known[]) {
    uint64_t seen = 0;

    JSON_FOREACH(member, object) {
        if (object->type != json_type_object || object->file->n_warnings >= WARNINGS_MAX)
            return;

        const char *nearest = text_nearest(member->key, known, SIZE_MAX, sizeof *known, SLIPS_ANY);
        size_t i = 0;

        while (known[i] != nearest)
            i++;
        if (!strcaseeq(member->key, nearest)) {
            if (!is_remark(member->key))
                json_warn(member, "unknown key, ignored; the nearest is %s", nearest);
        } else if (seen & (UINT64_C(1) << i))
            json_warn(member, "given more than once; the last one counts");
        else
            seen |= UINT64_C(1) << i;
    }
}

/* A name from a legacy code page would load, and then match nothing. */
static bool is_utf8(const char *text) {
    for (const unsigned char *p = (const unsigned char *) text; *p;) {
        unsigned following = *p < 0x80 ? 0 : *p < 0xe0 ? 1 : *p < 0xf0 ? 2 : 3;

        if (following > 0 && (*p < 0xc2 || *p > 0xf4))
            return false;
        for (p++; following > 0; following--, p++)
            if ((*p & 0xc0) != 0x80)
                return false;
    }
    return true;
}

int json_get_text(const JsonValue *value, const char **ret) {
    int64_t number;

    if (!json_is_set(value))
        return 0;
    if (!value->text)
        return json_error(value, "expected a string");
    /* What json-c would print for an integer that it clamped is not what the file says. */
    if (value->type == json_type_int && json_get_integer(value, INT64_MIN, INT64_MAX, &number) < 0)
        return -EINVAL;
    if (value->has_nul)
        return json_error(value, "contains a NUL character");
    if (!is_utf8(value->text))
        return json_error(value, "'%s' is not UTF-8; save the file as that", value->text);
    *ret = value->text;
    return 1;
}

/* Not ".000", which is a thousand in many countries. */
void json_drop_zero_fraction(const JsonValue *value, char *text) {
    if (value->type == json_type_double && endswith(text, ".0"))
        text[strlen(text) - strlen(".0")] = 0;
}

int json_get_integer(const JsonValue *value, int64_t min, int64_t max, int64_t *ret) {
    const char *text;
    char token[64];
    int64_t number;

    if (value && !json_is_set(value))
        json_warn(value, "is null, which counts as not set");
    if (!json_is_set(value))
        return 0;

    snprintf(token, sizeof token, "%.*s", value->spelling_length, value->spelling);
    text = token;
    if (value->type == json_type_string && json_get_text(value, &text) < 0)
        return -EINVAL;

    json_drop_zero_fraction(value, token);

    int r = parse_i64(text, &number);
    if (r == -EINVAL)
        return json_error(value, "expected a whole number, not '%s'", text);
    if (r < 0 || number < min || number > max)
        return json_error(value, "%s is out of range (%" PRId64 " to %" PRId64 ")", text, min, max);
    *ret = number;
    return 1;
}

int json_get_bool(const JsonValue *value, bool *ret) {
    const char *text = "";

    int r = json_get_text(value, &text);
    if (r > 0 && parse_bool(text, ret) < 0)
        return json_error(value, "expected true or false, not '%s'", text);
    return r;
}

int json_expect_array(const JsonValue *value) {
    return !json_is_set(value)              ? 0
           : value->type == json_type_array ? 1
                                            : json_error(value, "expected a list in [ ]");
}

int json_expect_object(const JsonValue *value) {
    return !json_is_set(value)               ? 0
           : value->type == json_type_object ? 1
                                             : json_error(value, "expected an object in { }");
}

int json_require_text(const JsonValue *object, const char *key, const char **ret) {
    const JsonValue *member = json_member(object, key);

    if (object->type != json_type_object)
        return json_error(object, "expected an object in { }");

    int r = json_get_text(member, ret);
    if (r == 0)
        return json_missing(object, key);
    return r > 0 && !(*ret)[0] ? json_error(member, "is empty") : r;
}
