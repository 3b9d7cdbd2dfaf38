/* One action of a task profile. */
#pragma once

#include <stdio.h>

#include "json/json-value.h"

typedef enum ActionKind {
    ACTION_SET_ATTRIBUTE,
    ACTION_JOIN_CGROUP,
    ACTION_WRITE_FILE,
    ACTION_SET_TIMER_SLACK,
    ACTION_SET_SCHEDULER,
    ACTION_COMPACT,
    ACTION_UNKNOWN,
    ACTION_MALFORMED,
} ActionKind;

typedef enum CompactType {
    COMPACT_FULL,
    COMPACT_ANON,
    COMPACT_FILE,
} CompactType;

/* In a plan, names are resolved: see plan.h. */
typedef struct Action {
    ActionKind kind;
    char *name;         /* of the attribute, controller, file or unknown action */
    char *value;        /* Value, Path, Policy or Type */
    char *process_file; /* ProcFilePath */
    bool optional;      /* a missing attribute is no failure */
    bool quiet;         /* a failure is not logged */
    int policy;
    CompactType compact;
    bool has_number;
    int64_t number; /* Slack, Nice or Priority */

    const char *file; /* borrowed: where it was defined */
    unsigned line;
} Action;

/* After an error the action is ACTION_MALFORMED, and must still be freed. */
int action_parse(Action *ret, const JsonValue *entry);
int action_copy(Action *ret, const Action *action);
void action_done(Action *action);

bool action_equal(const Action *a, const Action *b);
void action_print(const Action *action, FILE *out);

/* Whether a name could be a slip for the known one. */
bool names_are_close(const char *name, const char *known);
