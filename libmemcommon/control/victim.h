/* The rules of a kill, the same whichever daemon carries it out: who is never killed, who goes with the
 * victim, and who reports the death. Inspecting and killing allocate nothing and wait for nothing. */
#pragma once

#include "base/record.h"
#include "control/oom-result.h"
#include "kernel/cgroup.h"
#include "kernel/process-tree.h"
#include "kernel/process.h"

/* A process as it was just before its kill. */
typedef struct Victim {
    pid_t pid;
    int score;
    ProcStat stat;
    ProcStatus status;
    char cgroup[CGROUP_PATH_MAX]; /* "" if unknown */
    unsigned n_killed;            /* with its relatives */
    OomPolicy oom_policy;         /* as far as it was applied */
    pid_t stopped_pid;            /* the main process, which has had SIGTERM for OOM_POLICY_STOP */
    bool counted;                 /* see oom-result.h */
    uint64_t dmabuf;              /* the graphics buffers that it held */
    const char *refusal;          /* why it was not killed, after OUTCOME_REFUSED */
} Victim;

typedef enum KillOutcome {
    OUTCOME_KILLED,
    OUTCOME_ALREADY_DYING,
    OUTCOME_REFUSED,
    OUTCOME_DRY_RUN,
    OUTCOME_COUNT,
} KillOutcome;

/* The verdicts of RequestKill. */
const char *kill_outcome_name(KillOutcome outcome);

/* What becomes of another process of the victim's cgroup. */
typedef enum RelativeAction {
    RELATIVE_KILLED, /* if it descends from the victim, or the whole cgroup goes */
    RELATIVE_SPARED,
    RELATIVE_PROTECTED, /* spared, and the kill is refused if systemd would stop this process because of it */
} RelativeAction;

/* Whether OOMPolicy= may end the rest of the victim's unit. It never ends a protected process. */
typedef enum UnitEnd {
    UNIT_END_IF_NONE_IS_SPARED,
    UNIT_END_ALLOWED,
    UNIT_END_NEVER,
} UnitEnd;

typedef struct KillContext {
    ProcessTree tree; /* scratch space, so each thread needs its own context */
    bool dry_run;
    UnitEnd unit_end;
    /* The victim's graphics buffers are counted after the signal and not before. It closes them only after it
     * has freed its memory, so unless it is tiny, they are still there. */
    bool urgent;
    /* Both optional. classify decides on a relative that nothing protects, given its oom_score_adj; without
     * it, a lower score than the victim's is spared. signalled hears of each process that got SIGKILL, and
     * only borrows the handle. */
    RelativeAction (*classify)(const Victim *victim, pid_t pid, int score, void *userdata);
    void (*signalled)(const Process *process, void *userdata);
    void *userdata;
} KillContext;

int victim_inspect(Victim *ret, const Process *process);
/* Returns why the process is never killed, or NULL. */
const char *victim_protection(const Victim *victim);

/* Kills the process with its descendants in its cgroup, or the whole cgroup if it owns that. Protected
 * relatives and those with a more important score are spared. whole_cgroup takes an app's
 * cgroup in any case, as for what systemd says is a service's main process. Such a process is refused while
 * its service has a protected one, which systemd would stop. The rest of the unit follows its OOMPolicy=.
 * Only OUTCOME_KILLED is the caller's to report. */
KillOutcome victim_kill(KillContext *context, Victim *victim, const Process *process, bool whole_cgroup);

/* Sends SIGTERM to the same processes, and thaws them so that they can act on it. */
int victim_terminate(KillContext *context, Victim *victim, const Process *process, bool whole_cgroup);

/* Sets pid, name, uid, score, unit, rss_bytes and swap_bytes. */
void victim_describe(const Victim *victim, Record *record);
/* Reads a live process, and sets those. */
int process_describe(const Process *process, Record *record);
/* Sets those, and what every record of a kill has. text is the reason as a person would read it. */
void victim_describe_kill(const Victim *victim, const char *requester, const char *reason, const char *text,
                          Record *record);
/* Logs Android's line for a record from victim_describe_kill(). */
void victim_log_kill(const Record *record, bool dry_run);
