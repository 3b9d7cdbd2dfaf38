#include "state/history.h"

#include <json.h>

#include "base/array.h"
#include "base/log.h"
#include "config/target.h"
#include "json/json-value.h"

#define HISTORY_VERSION 1

void history_done(KillHistory *history) {
    for (size_t i = 0; i < history->n; i++)
        free(history->entries[i].command);
    free(TAKE_PTR(history->entries));
    history->n = 0;
}

static HistoryEntry *find(const KillHistory *history, const char *command, uid_t uid) {
    for (size_t i = 0; i < history->n; i++)
        if (history->entries[i].uid == uid && streq(history->entries[i].command, command))
            return &history->entries[i];
    return NULL;
}

static HistoryEntry *find_or_add(KillHistory *history, const char *command, uid_t uid) {
    HistoryEntry *entry = find(history, command, uid);
    if (entry)
        return entry;

    _cleanup_free_ char *copy = strdup(command);
    entry = copy ? ARRAY_APPEND(history->entries, history->n) : NULL;
    if (entry)
        *entry = (HistoryEntry){ .command = TAKE_PTR(copy), .uid = uid };
    return entry;
}

unsigned history_count(const KillHistory *history, const char *command, uid_t uid) {
    const HistoryEntry *own = find(history, command, uid);
    const HistoryEntry *anyones = uid == UID_ANY ? NULL : find(history, command, UID_ANY);

    return (own ? own->count : 0) + (anyones ? anyones->count : 0);
}

bool history_is_for(const KillHistory *history, const char *command, uid_t uid, const Process *process) {
    const HistoryEntry *entry = find(history, command, uid);

    return entry && entry->pid == process->pid && entry->start_time == process->start_time;
}

int history_add(KillHistory *history, const char *command, uid_t uid, const Process *process, int64_t time) {
    HistoryEntry *entry = find_or_add(history, command, uid);

    if (!entry)
        return -ENOMEM;
    entry->count++;
    entry->time = time;
    entry->pid = process ? process->pid : 0;
    entry->start_time = process ? process->start_time : 0;
    return 0;
}

void history_take_back(KillHistory *history, const char *command, uid_t uid) {
    HistoryEntry *entry = find(history, command, uid);

    if (entry && entry->count > 0) {
        entry->count--;
        entry->pid = 0;
    }
}

/* Two files tell of the same kills, and either may have missed the last. */
static int merge(KillHistory *history, const char *command, HistoryEntry read) {
    HistoryEntry *entry = find_or_add(history, command, read.uid);

    if (!entry)
        return -ENOMEM;
    read.command = entry->command;
    if (read.count >= entry->count)
        *entry = read;
    return 0;
}

/* Android empties the file at each boot, which nobody does here, so the times have to tell. */
static int load_android(KillHistory *history, const JsonValue *root) {
    const JsonValue *times = json_member(root, "last_process_kill_time");

    if (json_expect_object(times) < 0)
        return -EINVAL;

    JSON_FOREACH(kill, times) {
        int64_t time = 0;

        int r = json_get_integer(kill, 0, INT64_MAX, &time);
        if (r > 0 && time >= history->boot.time)
            r = merge(history, kill->key, (HistoryEntry){ .uid = UID_ANY, .count = 1, .time = time });
        if (r < 0)
            return r;
    }
    return 0;
}

static int load_kill(KillHistory *history, const JsonValue *kill) {
    int64_t uid = UID_ANY, count = 1, time = 0, pid = 0, start_time = 0;
    const char *command;

    if (json_require_text(kill, "target_cmd", &command) < 0 ||
        json_get_integer(json_member(kill, "uid"), 0, UID_ANY - 1, &uid) < 0 ||
        json_get_integer(json_member(kill, "count"), 0, INT32_MAX, &count) < 0 ||
        json_get_integer(json_member(kill, "time"), 0, INT64_MAX, &time) < 0 ||
        json_get_integer(json_member(kill, "pid"), 0, INT32_MAX, &pid) < 0 ||
        json_get_integer(json_member(kill, "start_time"), 0, INT64_MAX, &start_time) < 0)
        return -EINVAL;
    return merge(
        history, command,
        (HistoryEntry){ NULL, (uid_t) uid, (unsigned) count, time, (pid_t) pid, (uint64_t) start_time });
}

static int load_file(KillHistory *history, const char *path, Problem *problem) {
    _cleanup_(json_file_done) JsonFile file = { 0 };
    const char *boot_id;
    int64_t version;

    int r = json_file_load(&file, path, problem);
    if (r < 0)
        return r;

    const JsonValue *kills = json_member(&file.root, "kills");
    r = json_get_integer(json_member(&file.root, "version"), HISTORY_VERSION, HISTORY_VERSION, &version);
    if (r <= 0)
        return r < 0 ? r : load_android(history, &file.root);
    if (json_require_text(&file.root, "boot_id", &boot_id) < 0 || json_expect_array(kills) < 0)
        return -EINVAL;
    if (!streq(boot_id, history->boot.id))
        return 0;

    JSON_FOREACH(kill, kills)
        if (r >= 0)
            r = load_kill(history, kill);
    return r;
}

void history_load(KillHistory *history, const char *path) {
    Problem problem = { 0 };
    char aside[PATH_MAX];

    int r = load_file(history, path, &problem);
    if (r >= 0 || r == -ENOENT)
        return;

    problem_set(&problem, r, "%s: %m", path);
    snprintf(aside, sizeof aside, "%s.corrupt", path);
    if (r != -ENOMEM && rename(path, aside) == 0)
        log_warning("%s; keeping the file as %s", problem.text, aside);
    else
        log_warning("%s; ignoring the file", problem.text);
}

/* Takes the value, and passes on a failure to make it. Without a key, container is an array. */
static bool put(json_object *container, const char *key, json_object *value) {
    if (container && value &&
        (key ? json_object_object_add(container, key, value) : json_object_array_add(container, value)) == 0)
        return true;
    json_object_put(value);
    return false;
}

static json_object *entry_to_json(const HistoryEntry *entry) {
    json_object *object = json_object_new_object();

    if (put(object, "target_cmd", json_object_new_string(entry->command)) &&
        (entry->uid == UID_ANY || put(object, "uid", json_object_new_int64(entry->uid))) &&
        put(object, "count", json_object_new_int64(entry->count)) &&
        put(object, "time", json_object_new_int64(entry->time)) &&
        put(object, "pid", json_object_new_int64(entry->pid)) &&
        put(object, "start_time", json_object_new_int64((int64_t) entry->start_time)))
        return object;
    json_object_put(object);
    return NULL;
}

int history_format(const KillHistory *history, char **ret) {
    json_object *root = json_object_new_object(), *kills = json_object_new_array();
    json_object *times = json_object_new_object();
    int64_t last = 0;

    bool ok = put(root, "version", json_object_new_int(HISTORY_VERSION)) &&
              put(root, "boot_id", json_object_new_string(history->boot.id));
    for (size_t i = 0; ok && times && i < history->n; i++) {
        const HistoryEntry *entry = &history->entries[i];
        if (entry->count == 0)
            continue;

        int64_t other_uids = json_object_get_int64(json_object_object_get(times, entry->command));
        ok = put(kills, NULL, entry_to_json(entry)) &&
             put(times, entry->command, json_object_new_int64(MAX(entry->time, other_uids)));
        last = MAX(last, entry->time);
    }
    ok = put(root, "kills", kills) && ok;
    ok = put(root, "last_kill_time", json_object_new_int64(last)) && ok;
    ok = put(root, "last_process_kill_time", times) && ok;

    const char *text = ok ? json_object_to_json_string_ext(root, JSON_C_TO_STRING_NOSLASHESCAPE) : NULL;
    int r = text && asprintf(ret, "%s\n", text) >= 0 ? 0 : -ENOMEM;
    json_object_put(root);
    return r;
}
