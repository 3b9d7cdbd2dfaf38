#include "json/json-file.h"

#include <ctype.h>
#include <json.h>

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
    if (json_is_object(object))
        for (JsonValue member = { 0 }; json_next(object, &member);)
            if (strcaseeq(member.key, key))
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

void json_token(const JsonValue *value, char *ret, size_t size) {
    string_copy(ret, MIN(size, (size_t) (skip_token(value->at) - value->at) + 1), value->at);
}
