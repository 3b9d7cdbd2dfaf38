#include "config/keyvalue.h"

#include <stdio.h>

#include "base/array.h"
#include "base/log.h"
#include "base/parse.h"
#include "config/conf-files.h"

void keyvalues_done(KeyValues *values) {
    for (size_t i = 0; i < values->n; i++)
        free(values->entries[i].key);
    free(values->entries);
    *values = (KeyValues){ 0 };
}

/* Word processors and web pages leave no-break spaces where a person sees a blank. */
#define NO_BREAK_SPACE "\xc2\xa0"

static char *strip(char *text) {
    for (char *p; (p = strstr(text, NO_BREAK_SPACE));)
        p[0] = p[1] = ' ';
    text += strspn(text, " \t");
    for (size_t n = strlen(text); n > 0 && strchr(" \t", text[n - 1]); n--)
        text[n - 1] = 0;
    return text;
}

/* Takes off a comment that follows white space, and quotes round the whole value. */
static char *clean_value(char *value) {
    value = strip(value);

    char *end = value[0] == '"' || value[0] == '\'' ? strchr(value + 1, value[0]) : NULL;
    if (end && strchr("#", end[1 + strspn(end + 1, " \t")])) {
        *end = 0;
        return value + 1;
    }
    for (char *p = value; *p; p++)
        if (*p == '#' && (p == value || p[-1] == ' ' || p[-1] == '\t')) {
            *p = 0;
            break;
        }
    return strip(value);
}

int keyvalues_add(KeyValues *values, KeyValue entry) {
    char *block;

    if (asprintf(&block, "%s%c%s%c%s", entry.key, 0, entry.value, 0, entry.file) < 0)
        return -ENOMEM;

    KeyValue *slot = ARRAY_APPEND(values->entries, values->n);
    if (!slot) {
        free(block);
        return -ENOMEM;
    }
    entry.key = block;
    entry.value = entry.key + strlen(entry.key) + 1;
    entry.file = entry.value + strlen(entry.value) + 1;
    *slot = entry;
    return 0;
}

int keyvalue_refuse_stray(const KeyValue *entry, Problem *problem) {
    return problem_set(problem, -EINVAL, "%s:%u: %.80s: expected KEY=VALUE", entry->file, entry->line,
                       entry->key);
}

static int parse_line(KeyValues *values, const char *file, unsigned number, char *line, Problem *problem) {
    line = strip(line);
    if (line[0] == 0 || line[0] == '#' || line[0] == ';')
        return 0;
    if (startswith(line, "import ")) {
        log_debug("%s:%u: imports are not followed", file, number);
        return 0;
    }

    KeyValue entry = { .key = line, .value = line + strlen(line), .file = (char *) file, .line = number };
    char *equals = strchr(line, '=');

    entry.is_stray = !equals || equals == line;
    if (entry.is_stray && !values->keeps_stray)
        return keyvalue_refuse_stray(&entry, problem);
    if (!entry.is_stray) {
        entry.is_default = equals[-1] == '?';
        equals[entry.is_default ? -1 : 0] = 0;
        entry.key = strip(line);
        entry.value = clean_value(equals + 1);
    }

    int r = keyvalues_add(values, entry);
    return r < 0 ? problem_set(problem, r, "%s: %m", file) : 0;
}

int keyvalues_parse(KeyValues *values, const char *file, const char *text, Problem *problem) {
    _cleanup_free_ char *copy = strdup(text);
    char *rest = copy;
    int first = 0;

    if (!copy)
        return problem_set(problem, -ENOMEM, "%s: %m", file);

    for (unsigned number = 1; rest; number++) {
        int r = parse_line(values, file, number, strsep(&rest, "\n"), problem);
        if (first == 0)
            first = r;
    }
    return first;
}

int keyvalues_load_file(KeyValues *values, const char *path, Problem *problem) {
    _cleanup_free_ char *text = NULL;

    int r = text_load(path, &text, problem);
    return r < 0 ? r : keyvalues_parse(values, path, text, problem);
}

int keyvalues_load(KeyValues *values, const char *name, const char *override, Problem *problem) {
    _cleanup_(conf_files_done) ConfFiles drop_ins = { 0 };
    char path[PATH_MAX];

    if (override)
        return keyvalues_load_file(values, override, problem);

    int first =
        conf_file_find(name, NULL, path) == CONF_FILE_FOUND ? keyvalues_load_file(values, path, problem) : 0;

    snprintf(path, sizeof path, "%s.d/*.conf", name);
    int r = conf_files_add(&drop_ins, conf_roots(), path, problem);
    first = first ?: r;

    FOREACH_ARRAY(file, drop_ins.paths, drop_ins.n) {
        r = keyvalues_load_file(values, *file, problem);
        first = first ?: r;
    }
    return first;
}

const KeyValue *keyvalues_find(const KeyValues *values, const char *key) {
    const KeyValue *found = NULL;

    for (size_t i = 0; i < values->n; i++) {
        const KeyValue *entry = &values->entries[i];
        if (!entry->is_stray && strcaseeq(entry->key, key) &&
            (!entry->is_default || !found || found->is_default))
            found = entry;
    }
    return found && found->value[0] ? found : NULL;
}

int keyvalue_get_bool(const KeyValue *entry, bool *ret, Problem *problem) {
    if (parse_bool(entry->value, ret) < 0)
        return problem_set(problem, -EINVAL, "%s:%u: %s: '%s' is not true or false", entry->file, entry->line,
                           entry->key, entry->value);
    return 0;
}

int keyvalue_get_int(const KeyValue *entry, int64_t min, int64_t max, int64_t *ret, Problem *problem) {
    int64_t decimal;
    char *end;

    errno = 0;
    int64_t value = strtoll(entry->value, &end, 0);
    if (end == entry->value || *end)
        return problem_set(problem, -EINVAL, "%s:%u: %s: '%s' is not an integer", entry->file, entry->line,
                           entry->key, entry->value);
    if (errno == ERANGE || value < min || value > max)
        return problem_set(problem, -ERANGE, "%s:%u: %s: %s is not in the range %" PRIi64 " to %" PRIi64,
                           entry->file, entry->line, entry->key, entry->value, min, max);

    if (parse_i64(entry->value, &decimal) == 0 && decimal != value)
        log_warning("%s:%u: %s: %s has a leading zero, so it is octal, as on Android: %" PRIi64, entry->file,
                    entry->line, entry->key, entry->value, value);
    *ret = value;
    return 0;
}
