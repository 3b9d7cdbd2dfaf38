#include "json-file.h"

#include <ctype.h>
#include <json.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "log.h"
#include "parse.h"

/* A file of the wrong kind is all strange keys, and must not flood the log. */
#define WARNINGS_MAX 32
#define EXCERPT_MAX 20

/* The skip functions only see text that json-c has accepted. */
static const char *skip_blanks(const char *p) {
    for (;;) {
        if (isspace((unsigned char) *p))
            p++;
        else if (startswith(p, "//"))
            p += strcspn(p, "\n");
        else if (startswith(p, "/*")) {
            const char *end = strstr(p + 2, "*/");
            p = end ? end + 2 : p + strlen(p);
        } else
            return p;
    }
}

static const char *skip_token(const char *p) {
    if (*p != '"' && *p != '\'')
        return *p ? p + MAX(strcspn(p, ",:[]{}/ \t\n\r\f\v"), (size_t) 1) : p;

    char quote = *p++;
    while (*p && *p != quote)
        p += *p == '\\' && p[1] ? 2 : 1;
    return *p ? p + 1 : p;
}

static const char *skip_value(const char *p) {
    int depth = 0;

    do {
        p = skip_blanks(p);
        depth += (*p == '{' || *p == '[') - (*p == '}' || *p == ']');
        p = skip_token(p);
    } while (depth > 0 && *p);
    return p;
}

static unsigned line_at(JsonFile *file, const char *at) {
    size_t offset = at ? (size_t) (at - file->text) : 0;

    while (file->counted < offset)
        file->newlines += file->text[file->counted++] == '\n';
    while (file->counted > offset)
        file->newlines -= file->text[--file->counted] == '\n';
    return file->newlines + 1;
}

static int parse(JsonFile *file, JsonValue *ret_root) {
    const char *path = file->path;
    Problem *problem = file->problem;

    if (!*skip_blanks(file->text))
        return problem_set(problem, -EINVAL, "%s:1: the file is empty; one that sets nothing is {}", path);

    json_tokener *tokener = json_tokener_new();
    if (!tokener)
        return problem_set(problem, -ENOMEM, "%s: %m", path);
    size_t length = strlen(file->text);
    file->root = json_tokener_parse_ex(tokener, file->text, (int) length + 1);
    enum json_tokener_error error = json_tokener_get_error(tokener);
    const char *end = file->text + MIN(json_tokener_get_parse_end(tokener), length);
    json_tokener_free(tokener);

    if (error != json_tokener_success && *end && *end != '\n')
        return problem_set(problem, -EINVAL, "%s:%u: not valid JSON: %s, at '%.*s'", path, line_at(file, end),
                           json_tokener_error_desc(error),
                           (int) MIN(strcspn(end, "\n"), (size_t) EXCERPT_MAX), end);
    if (error != json_tokener_success)
        return problem_set(problem, -EINVAL, "%s:%u: not valid JSON: %s", path, line_at(file, end),
                           error == json_tokener_continue ? "unexpected end of data"
                                                          : json_tokener_error_desc(error));

    *ret_root = (JsonValue){ .file = file, .object = file->root, .at = skip_blanks(file->text) };
    if (!json_is_object(ret_root))
        return problem_set(problem, -EINVAL, "%s:%u: expected an object in { }", path, json_line(ret_root));

    end = skip_blanks(skip_value(file->text));
    if (*end)
        return problem_set(problem, -EINVAL, "%s:%u: unexpected text after the closing brace", path,
                           line_at(file, end));
    return 0;
}

int json_file_load(JsonFile *file, const char *path, Problem *problem, JsonValue *ret_root) {
    *file = (JsonFile){ .path = path, .problem = problem };

    int r = text_load(path, &file->text, problem);
    return r < 0 ? r : parse(file, ret_root);
}

int json_file_parse(JsonFile *file, const char *name, const char *text, Problem *problem,
                    JsonValue *ret_root) {
    *file = (JsonFile){ .path = name, .problem = problem, .text = strdup(text) };

    return file->text ? parse(file, ret_root) : problem_set(problem, -ENOMEM, "%s: %m", name);
}

void json_file_done(JsonFile *file) {
    json_object_put(TAKE_PTR(file->root));
    free(TAKE_PTR(file->text));
}

static void read_key(const char *start, const char *end, char ret[static JSON_KEY_MAX]) {
    size_t n = (size_t) (end - start);

    string_copy(ret, CLAMP(n, (size_t) 2, (size_t) JSON_KEY_MAX) - 1, start + 1);
    if (!strchr(ret, '\\'))
        return;

    _cleanup_free_ char *quoted = strndup(start, n);
    json_object *decoded = quoted ? json_tokener_parse(quoted) : NULL;
    if (decoded)
        string_copy(ret, JSON_KEY_MAX, json_object_get_string(decoded));
    json_object_put(decoded);
}

bool json_next(const JsonValue *parent, JsonValue *child) {
    bool array = json_is_array(parent);

    if (!array && !json_is_object(parent))
        return false;

    const char *p = skip_blanks(child->at ? skip_value(child->at) : parent->at + 1);
    if (*p == ',')
        p = skip_blanks(p + 1);
    if (!*p || *p == '}' || *p == ']')
        return false;

    *child = (JsonValue){ .file = parent->file, .at = p, .index = child->at ? child->index + 1 : 0 };
    if (array) {
        memcpy(child->key, parent->key, sizeof child->key);
        child->object = json_object_array_get_idx(parent->object, child->index);
        return true;
    }

    const char *end = skip_token(p);
    read_key(p, end, child->key);
    child->at = skip_blanks(skip_token(skip_blanks(end)));
    json_object_object_get_ex(parent->object, child->key, &child->object);
    return true;
}

JsonValue json_member(const JsonValue *object, const char *key) {
    JsonValue found = { .file = object->file };

    string_copy(found.key, sizeof found.key, key);
    if (json_is_object(object) && json_object_object_get_ex(object->object, key, NULL))
        for (JsonValue member = { 0 }; json_next(object, &member);)
            if (streq(member.key, key))
                found = member;
    return found;
}

bool json_is_array(const JsonValue *value) {
    return json_is_set(value) && *value->at == '[' && json_object_is_type(value->object, json_type_array);
}

bool json_is_object(const JsonValue *value) {
    return json_is_set(value) && *value->at == '{' && json_object_is_type(value->object, json_type_object);
}

unsigned json_line(const JsonValue *value) {
    return line_at(value->file, value->at);
}

_printf_(3, 0) static void describe(Problem *problem, const JsonValue *value, const char *format,
                                    va_list arguments) {
    char cause[sizeof problem->text];

    vsnprintf(cause, sizeof cause, format, arguments);
    problem_set(problem, -EINVAL, "%s:%u: %s%s%s", value->file->path, json_line(value), value->key,
                value->key[0] ? ": " : "", cause);
}

int json_error(const JsonValue *value, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    describe(value->file->problem, value, format, arguments);
    va_end(arguments);
    return -EINVAL;
}

int json_missing(const JsonValue *object, const char *key) {
    JsonValue member = *object;

    string_copy(member.key, sizeof member.key, key);
    return json_error(&member, "is missing");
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

bool names_are_close(const char *name, const char *known) {
    return text_distance(name, known) <= MAX(strlen(known) / 4, (size_t) 1);
}

/* How people write comments where JSON has none. */
static bool is_remark(const char *key) {
    return strspn(key, "_#/$") > 0 || strcasecmp(key, "comment") == 0;
}

void json_check_keys(const JsonValue *object, const char *const known[]) {
    uint64_t seen = 0;

    if (!json_is_object(object))
        return;

    for (JsonValue member = { 0 }; object->file->n_warnings < WARNINGS_MAX && json_next(object, &member);) {
        size_t nearest = 0;

        for (size_t i = 1; known[i] && !streq(member.key, known[nearest]); i++)
            if (text_distance(member.key, known[i]) < text_distance(member.key, known[nearest]))
                nearest = i;

        if (!streq(member.key, known[nearest])) {
            if (!is_remark(member.key))
                json_warn(&member, "unknown key, ignored; the nearest is %s", known[nearest]);
        } else if (seen & (UINT64_C(1) << nearest))
            json_warn(&member, "given more than once; the last one counts");
        else
            seen |= UINT64_C(1) << nearest;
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
    if (json_is_array(value) || json_is_object(value))
        return json_error(value, "expected a string");
    /* What json-c would print for an integer that it clamped is not what the file says. */
    if (json_object_is_type(value->object, json_type_int) &&
        json_get_integer(value, INT64_MIN, INT64_MAX, &number) < 0)
        return -EINVAL;

    const char *text = json_object_get_string(value->object);
    if (!text)
        return json_error(value, "out of memory");
    if (json_object_is_type(value->object, json_type_string) &&
        strlen(text) != (size_t) json_object_get_string_len(value->object))
        return json_error(value, "contains a NUL character");
    if (!is_utf8(text))
        return json_error(value, "'%s' is not UTF-8; save the file as that", text);
    *ret = text;
    return 1;
}

int json_get_integer(const JsonValue *value, int64_t min, int64_t max, int64_t *ret) {
    const char *text;
    char token[64];
    int64_t number;

    if (value->at && !value->object)
        json_warn(value, "is null, which counts as not set");
    if (!json_is_set(value))
        return 0;

    string_copy(token, MIN(sizeof token, (size_t) (skip_token(value->at) - value->at) + 1), value->at);
    text = token;
    if (json_object_is_type(value->object, json_type_string) && json_get_text(value, &text) < 0)
        return -EINVAL;

    /* Some tools write every number with a fraction. Not ".000", which is a thousand in many countries. */
    if (text == token && endswith(token, ".0"))
        token[strlen(token) - strlen(".0")] = 0;

    int r = parse_i64(text, &number);
    if (r == -EINVAL)
        return json_error(value, "expected a whole number, not '%s'", text);
    if (r < 0 || number < min || number > max)
        return json_error(value, "%s is out of range (%" PRId64 " to %" PRId64 ")", text, min, max);
    *ret = number;
    return 1;
}

int json_member_integer(const JsonValue *object, const char *key, int64_t min, int64_t max, int64_t *ret) {
    JsonValue member = json_member(object, key);

    return json_get_integer(&member, min, max, ret);
}

int json_get_bool(const JsonValue *value, bool *ret) {
    const char *text = "";

    int r = json_get_text(value, &text);
    if (r > 0 && parse_bool(text, ret) < 0)
        return json_error(value, "expected true or false, not '%s'", text);
    return r;
}

int json_expect_array(const JsonValue *value) {
    return !json_is_set(value) ? 0 : json_is_array(value) ? 1 : json_error(value, "expected a list in [ ]");
}

int json_expect_object(const JsonValue *value) {
    return !json_is_set(value)     ? 0
           : json_is_object(value) ? 1
                                   : json_error(value, "expected an object in { }");
}

int json_require_text(const JsonValue *object, const char *key, const char **ret) {
    JsonValue member = json_member(object, key);

    if (!json_is_object(object))
        return json_error(object, "expected an object in { }");

    int r = json_get_text(&member, ret);
    if (r == 0)
        return json_missing(object, key);
    return r > 0 && !(*ret)[0] ? json_error(&member, "is empty") : r;
}
