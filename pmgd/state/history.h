/* This boot's kills, by target and uid: what keeps a leaking service from being killed in a loop.
 *
 * The file is Android's history.json with a version, the boot id and counts added. A second copy is kept in
 * the runtime directory, so that a full or read-only disk does not let a restart of pmgd forget a kill. */
#pragma once

#include "kernel/process.h"

typedef struct Boot {
    char id[33];
    int64_t time; /* Unix seconds */
} Boot;

typedef struct HistoryEntry {
    char *command;
    uid_t uid; /* UID_ANY in an entry of Android's, which then counts against every uid */
    unsigned count;
    int64_t time; /* of the last kill, in Unix seconds */
    pid_t pid;    /* whom it was for, so that a kill that a crash cut short can be finished; 0 if unknown */
    uint64_t start_time;
} HistoryEntry;

/* Starts zeroed, apart from boot. */
typedef struct KillHistory {
    Boot boot;
    HistoryEntry *entries;
    size_t n;
} KillHistory;

void history_done(KillHistory *history);

/* Adds what a file says of this boot. One that cannot be understood is kept aside as NAME.corrupt. Logs. */
void history_load(KillHistory *history, const char *path);
int history_format(const KillHistory *history, char **ret);

unsigned history_count(const KillHistory *history, const char *command, uid_t uid);
/* Whether the last kill that was counted was for this process. */
bool history_is_for(const KillHistory *history, const char *command, uid_t uid, const Process *process);
/* process may be NULL. */
int history_add(KillHistory *history, const char *command, uid_t uid, const Process *process, int64_t time);
/* For a kill that was recorded and then did not happen. */
void history_take_back(KillHistory *history, const char *command, uid_t uid);
