/* What a recording holds of each struct that the decision reads. */
#pragma once

#include "policy/policy.h"
#include "recording/delta.h"

/* A snapshot without its table, and what was decided on it. */
typedef struct Look {
    bool fresh, mark_is_lost, needs_fresh;
    Rule rule;
    pid_t victim; /* the head of the app; 0 for none */
    MemorySample sample;
} Look;

/* A call of policy_note_kill() or policy_note_refusal(). */
typedef struct Note {
    usec_t time;
    bool refused;
    pid_t victim; /* 0 for one that the last look did not choose */
    KillReason reason;
    uint64_t cgroup;
} Note;

extern const Field layout_look[], layout_note[], layout_minfree[], layout_state[], layout_table[],
    layout_process[], layout_cgroup[];

/* Hooks bear on no decision, and their paths mean nothing on another machine. */
static inline bool setting_is_recorded(const char *key) {
    return !strstr(key, "_hook");
}
