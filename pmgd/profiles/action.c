#include "profiles/action.h"

#include <sched.h>
#include <strings.h>

#include "profiles/print.h"

static int copy_text(const char *text, char **ret) {
    return text && !(*ret = strdup(text)) ? -ENOMEM : 0;
}

static int take_name(const JsonValue *params, const char *key, char **ret) {
    const char *text;

    return json_require_text(params, key, &text) < 0 ? -EINVAL : copy_text(text, ret);
}

/* Must be there, but may be empty. */
static int take_value(const JsonValue *params, const char *key, char **ret) {
    const char *text = NULL;

    int r = json_get_text(json_member(params, key), &text);
    return r == 0 ? json_missing(params, key) : r < 0 ? r : copy_text(text, ret);
}

static int take_number(Action *a, const JsonValue *params, const char *key, int64_t min, int64_t max,
                       bool required) {

    int r = json_get_integer(json_member(params, key), min, max, &a->number);
    a->has_number = r > 0;
    return r == 0 && required ? json_missing(params, key) : r;
}

static int parse_set_attribute(Action *a, const JsonValue *params) {

    int r = take_name(params, "Name", &a->name);
    if (r >= 0)
        r = take_value(params, "Value", &a->value);
    if (r < 0)
        return r;
    json_drop_zero_fraction(json_member(params, "Value"), a->value);
    return json_get_bool(json_member(params, "Optional"), &a->optional);
}

static int parse_join_cgroup(Action *a, const JsonValue *params) {
    int r = take_name(params, "Controller", &a->name);

    return r < 0 ? r : take_value(params, "Path", &a->value);
}

static int take_path(const JsonValue *value, char **ret) {
    const char *path = "";

    int r = json_get_text(value, &path);
    if (r < 0 || !path[0])
        return r;
    return path[0] == '/' ? copy_text(path, ret) : json_error(value, "'%s' is not an absolute path", path);
}

static int parse_write_file(Action *a, const JsonValue *params) {
    bool log = true;
    int r;

    if ((r = take_path(json_member(params, "FilePath"), &a->name)) < 0 ||
        (r = take_path(json_member(params, "ProcFilePath"), &a->process_file)) < 0 ||
        (r = take_name(params, "Value", &a->value)) < 0 ||
        (r = json_get_bool(json_member(params, "LogFailures"), &log)) < 0)
        return r;
    a->quiet = !log;
    return a->name ? 0 : json_missing(params, "FilePath");
}

static int parse_timer_slack(Action *a, const JsonValue *params) {
    return take_number(a, params, "Slack", 0, INT64_MAX, true);
}

static int parse_scheduler(Action *a, const JsonValue *params) {
    static const struct {
        const char *name;
        int policy;
    } policies[] = {
        { "SCHED_OTHER", SCHED_OTHER }, { "SCHED_BATCH", SCHED_BATCH }, { "SCHED_IDLE", SCHED_IDLE },
        { "SCHED_FIFO", SCHED_FIFO },   { "SCHED_RR", SCHED_RR },
    };
    const char *name;

    if (json_require_text(params, "Policy", &name) < 0)
        return -EINVAL;

    for (size_t i = 0; i < ELEMENTSOF(policies); i++) {
        if (strcasecmp(name, policies[i].name) != 0)
            continue;

        a->policy = policies[i].policy;
        bool realtime = a->policy == SCHED_FIFO || a->policy == SCHED_RR;
        const JsonValue *stray = json_member(params, realtime ? "Nice" : "Priority");
        if (json_is_set(stray))
            json_warn(stray, "means nothing to %s, ignored", policies[i].name);

        int r = realtime ? take_number(a, params, "Priority", 1, 99, true)
                         : take_number(a, params, "Nice", -20, 19, false);
        return r < 0 ? r : copy_text(policies[i].name, &a->value);
    }
    return json_error(json_member(params, "Policy"),
                      "expected SCHED_OTHER, SCHED_BATCH, SCHED_IDLE, SCHED_FIFO or SCHED_RR, not '%s'",
                      name);
}

static int parse_compact(Action *a, const JsonValue *params) {
    static const char *const types[] = { "full", "anon", "file" };
    const JsonValue *type = json_member(params, "Type");
    const char *name = "full";

    if (json_get_text(type, &name) < 0)
        return -EINVAL;
    for (a->compact = 0; a->compact < ELEMENTSOF(types); a->compact++)
        if (strcaseeq(name, types[a->compact]))
            return copy_text(types[a->compact], &a->value);
    return json_error(type, "expected full, anon or file, not '%s'", name);
}

static const struct {
    const char *name;
    int (*parse)(Action *action, const JsonValue *params);
    const char *keys[5];
} kinds[ACTION_UNKNOWN] = {
    [ACTION_SET_ATTRIBUTE] = { "SetAttribute", parse_set_attribute, { "Name", "Value", "Optional" } },
    [ACTION_JOIN_CGROUP] = { "JoinCgroup", parse_join_cgroup, { "Controller", "Path" } },
    [ACTION_WRITE_FILE] = { "WriteFile",
                            parse_write_file,
                            { "FilePath", "ProcFilePath", "Value", "LogFailures" } },
    [ACTION_SET_TIMER_SLACK] = { "SetTimerSlack", parse_timer_slack, { "Slack" } },
    [ACTION_SET_SCHEDULER] = { "SetSchedulerPolicy", parse_scheduler, { "Policy", "Nice", "Priority" } },
    [ACTION_COMPACT] = { "Compact", parse_compact, { "Type" } },
};

bool names_are_close(const char *name, const char *known) {
    return text_distance(name, known) <= MAX(strlen(known) / 4, (size_t) 1);
}

/* Vendor files are full of actions that Android has dropped, so only what looks like a slip is remarked on.
 */
static int parse_unknown(Action *a, const JsonValue *entry, const char *name) {

    for (size_t i = 0; i < ELEMENTSOF(kinds); i++)
        if (names_are_close(name, kinds[i].name)) {
            json_warn(json_member(entry, "Name"), "unknown action '%s'; did you mean %s?", name,
                      kinds[i].name);
            break;
        }
    a->kind = ACTION_UNKNOWN;
    return copy_text(name, &a->name);
}

int action_parse(Action *ret, const JsonValue *entry) {
    const JsonValue *params = json_member(entry, "Params");
    const char *name;

    *ret = (Action){ .kind = ACTION_MALFORMED, .file = entry->file->path, .line = entry->line };
    json_check_keys(entry, (const char *const[]){ "Name", "Params", NULL });
    if (json_require_text(entry, "Name", &name) < 0)
        return -EINVAL;

    for (ActionKind kind = 0; kind < ELEMENTSOF(kinds); kind++) {
        if (strcasecmp(name, kinds[kind].name) != 0)
            continue;

        int r = json_expect_object(params);
        if (r == 0 && kind != ACTION_COMPACT)
            return json_missing(entry, "Params");
        json_check_keys(params, kinds[kind].keys);
        if (r >= 0)
            r = kinds[kind].parse(ret, params);
        if (r >= 0)
            ret->kind = kind;
        return r;
    }
    return parse_unknown(ret, entry, name);
}

int action_copy(Action *ret, const Action *action) {
    *ret = *action;
    ret->name = ret->value = ret->process_file = NULL;

    return copy_text(action->name, &ret->name) < 0 || copy_text(action->value, &ret->value) < 0 ||
                   copy_text(action->process_file, &ret->process_file) < 0
               ? -ENOMEM
               : 0;
}

void action_done(Action *action) {
    free(TAKE_PTR(action->name));
    free(TAKE_PTR(action->value));
    free(TAKE_PTR(action->process_file));
}

bool action_equal(const Action *a, const Action *b) {
    return a->kind == b->kind && streq(a->name ?: "", b->name ?: "") &&
           streq(a->value ?: "", b->value ?: "") && streq(a->process_file ?: "", b->process_file ?: "") &&
           a->has_number == b->has_number && a->number == b->number && a->optional == b->optional;
}

void action_print(const Action *a, FILE *out) {
    const char *kind = a->kind < ACTION_UNKNOWN ? kinds[a->kind].name : "";
    char number[24] = "";

    if (a->has_number)
        snprintf(number, sizeof number, " %" PRId64, a->number);

    if (a->kind == ACTION_SET_ATTRIBUTE)
        print_line(out, "  %s %s=%s%s", kind, a->name, a->value, a->optional ? " (optional)" : "");
    else if (a->kind == ACTION_JOIN_CGROUP)
        print_line(out, "  %s %s/%s", kind, a->name, a->value);
    else if (a->kind == ACTION_WRITE_FILE)
        print_line(out, "  %s %s%s%s: %s%s", kind, a->name, a->process_file ? " or " : "",
                   a->process_file ?: "", a->value, a->quiet ? " (quiet)" : "");
    else if (a->kind < ACTION_UNKNOWN)
        print_line(out, "  %s%s%s%s", kind, a->value ? " " : "", a->value ?: "", number);
    else
        print_line(out, "  %s (not supported)", a->kind == ACTION_UNKNOWN ? a->name : "malformed action");
}
