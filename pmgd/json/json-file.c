#include "json/json-file.h"

#include <ctype.h>
#include <json.h>

#define EXCERPT_MAX 20

typedef struct JsonParser {
    JsonFile *file;
    json_tokener *tokener;
    const char *at;
    unsigned line;
} JsonParser;

static void advance(JsonParser *p, size_t n) {
    for (; n > 0; n--)
        p->line += *p->at++ == '\n';
}

/* Passes white space and comments, and returns the character after them. */
static char peek(JsonParser *p) {
    for (;;)
        if (isspace((unsigned char) *p->at))
            advance(p, 1);
        else if (startswith(p->at, "//"))
            advance(p, strcspn(p->at, "\n"));
        else if (startswith(p->at, "/*")) {
            const char *end = strstr(p->at + 2, "*/");
            advance(p, end ? (size_t) (end + 2 - p->at) : strlen(p->at));
        } else
            return *p->at;
}

static bool take(JsonParser *p, char c) {
    if (peek(p) != c)
        return false;
    advance(p, 1);
    return true;
}

static bool is_quote(char c) {
    return c == '"' || c == '\'';
}

static int token_length(const char *token) {
    int n = 1;

    if (!is_quote(*token))
        return *token ? MAX((int) strcspn(token, ",:[]{}/ \t\n\r\f\v"), 1) : 0;
    while (token[n] && token[n] != *token)
        n += token[n] == '\\' && token[n + 1] ? 2 : 1;
    return token[n] ? n + 1 : n;
}

static int syntax_error(const JsonParser *p, enum json_tokener_error error) {
    const char *cause = json_tokener_error_desc(*p->at ? error : json_tokener_error_parse_eof);
    int excerpt = (int) MIN(strcspn(p->at, "\n"), (size_t) EXCERPT_MAX);

    return problem_set(p->file->problem, -EINVAL, "%s:%u: not valid JSON: %s%s%.*s%s", p->file->path, p->line,
                       cause, excerpt ? ", at '" : "", excerpt, p->at, excerpt ? "'" : "");
}

static int parse_scalar(JsonParser *p, JsonValue *value) {
    const char *end = p->at + token_length(p->at);

    json_tokener_reset(p->tokener);
    json_object *object = json_tokener_parse_ex(p->tokener, p->at, (int) (end - p->at));
    advance(p, json_tokener_get_parse_end(p->tokener));
    /* Only what follows a number or a word shows that it is whole. */
    if (json_tokener_get_error(p->tokener) == json_tokener_continue)
        object = json_tokener_parse_ex(p->tokener, " ", 1);
    if (!object) {
        enum json_tokener_error error = json_tokener_get_error(p->tokener);
        return error == json_tokener_success ? 0 : syntax_error(p, error);
    }

    const char *text = json_object_get_string(object);
    value->type = json_object_get_type(object);
    value->text = text ? strdup(text) : NULL;
    value->has_nul = text && strlen(text) < (size_t) json_object_get_string_len(object);
    json_object_put(object);
    if (value->type != json_type_boolean && p->at < end) /* as in 512M */
        return syntax_error(p, json_tokener_error_parse_number);
    return value->text ? 0 : -ENOMEM;
}

static int parse_key(JsonParser *p, char **ret) {
    JsonValue key = { 0 };

    int r =
        is_quote(peek(p)) ? parse_scalar(p, &key) : syntax_error(p, json_tokener_error_parse_object_key_name);
    *ret = key.text;
    return r < 0 || take(p, ':') ? r : syntax_error(p, json_tokener_error_parse_object_key_sep);
}

static int parse_value(JsonParser *p, JsonValue *value, unsigned depth) {
    bool array = peek(p) == '[';
    char end = array ? ']' : '}';

    value->file = p->file;
    value->line = p->line;
    value->spelling = p->at;
    value->spelling_length = token_length(p->at);
    if (depth == JSON_TOKENER_DEFAULT_DEPTH)
        return syntax_error(p, json_tokener_error_depth);
    if (!take(p, array ? '[' : '{'))
        return parse_scalar(p, value);

    value->type = array ? json_type_array : json_type_object;
    for (JsonValue **child = &value->first; !take(p, end); child = &(*child)->next) {
        if (!(*child = calloc(1, sizeof(JsonValue))))
            return -ENOMEM;
        if (array)
            (*child)->key = value->key;

        int r = array ? 0 : parse_key(p, &(*child)->key);
        if (r >= 0)
            r = parse_value(p, *child, depth + 1);
        if (r < 0)
            return r;
        if (!take(p, ',') && peek(p) != end)
            return syntax_error(p, array ? json_tokener_error_parse_array
                                         : json_tokener_error_parse_object_value_sep);
    }
    return 0;
}

static int parse(JsonFile *file) {
    JsonParser p = { .file = file, .at = file->text, .line = 1 };
    const char *path = file->path;
    Problem *problem = file->problem;

    if (!peek(&p))
        return problem_set(problem, -EINVAL, "%s:1: the file is empty; one that sets nothing is {}", path);
    if (!(p.tokener = json_tokener_new()))
        return problem_set(problem, -ENOMEM, "%s: %m", path);

    int r = parse_value(&p, &file->root, 0);
    json_tokener_free(p.tokener);
    if (r < 0)
        return problem_set(problem, r, "%s: %m", path);
    if (file->root.type != json_type_object)
        return problem_set(problem, -EINVAL, "%s:%u: expected an object in { }", path, file->root.line);
    if (peek(&p))
        return problem_set(problem, -EINVAL, "%s:%u: unexpected text after the closing brace", path, p.line);
    return 0;
}

int json_file_load(JsonFile *file, const char *path, Problem *problem) {
    *file = (JsonFile){ .path = path, .problem = problem };

    int r = text_load(path, &file->text, problem);
    return r < 0 ? r : parse(file);
}

int json_file_parse(JsonFile *file, const char *name, const char *text, Problem *problem) {
    *file = (JsonFile){ .path = name, .problem = problem, .text = strdup(text) };

    return file->text ? parse(file) : problem_set(problem, -ENOMEM, "%s: %m", name);
}

static void value_done(JsonValue *value) {
    for (JsonValue *child; (child = value->first);) {
        value->first = child->next;
        value_done(child);
        if (value->type == json_type_object)
            free(child->key);
        free(child);
    }
    free(TAKE_PTR(value->text));
}

void json_file_done(JsonFile *file) {
    value_done(&file->root);
    free(TAKE_PTR(file->text));
}

const JsonValue *json_member(const JsonValue *object, const char *key) {
    const JsonValue *found = NULL;

    JSON_FOREACH(member, object)
        if (object->type == json_type_object && strcaseeq(member->key, key))
            found = member;
    return found;
}
