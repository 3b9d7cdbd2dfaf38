/* How the kill path tells the main thread what happened, without waiting for it. Logging, the bus and the
 * clients are all on the far side of this queue. */
#pragma once

#include <pthread.h>

#include "control/victim.h"
#include "exchange/pending-kills.h"
#include "policy/base/verdict.h"
#include "policy/choice/choice.h"
#include "policy/system/sample.h"

typedef enum ReportKind {
    REPORT_KILL,       /* verdict, victim, choice_usec */
    REPORT_DRY_RUN,    /* the same */
    REPORT_REFUSED,    /* victim: it could not be killed */
    REPORT_HOOK_FREED, /* victim; weight is what the hook freed in its place */
    REPORT_NO_VICTIM,  /* verdict; victim and why if an app is to blame */
    REPORT_FUTILE,     /* the same: there are candidates, but their death would not help */
    REPORT_GONE,       /* pid, elapsed */
    REPORT_REAPED,     /* pid, elapsed */
    REPORT_STUCK,      /* pid, elapsed: killed, but still there at its deadline */
    REPORT_PRESSURE,   /* level */
    REPORT_BAD_SAMPLE, /* file, error */
    REPORT_MARKED,     /* victim, why; shortage */
    REPORT_LIMITED,    /* pid: its unit is held at a memory limit */
    REPORT_HANG,
    REPORT_OOM_KILL,    /* the kernel has killed */
    REPORT_SCANNED,     /* the working-set thread has new figures */
    REPORT_UNIT_SCORES, /* there are questions for systemd */
} ReportKind;

#define RUNNERS_UP_MAX 3

/* An app that came after the victim in kill order. */
typedef struct RunnerUp {
    pid_t pid; /* 0 after the last */
    int score;
    uint64_t weight;
    const char *spared; /* why, as a static string */
    char name[64];
} RunnerUp;

typedef struct Report {
    ReportKind kind;
    usec_t time;
    Verdict verdict;
    Victim victim;
    PendingKill pending; /* if the kill was another daemon's decision */
    uint64_t weight;     /* of the victim with its subtree */
    uint64_t graphics;   /* of all processes, at the last scan */
    App app;             /* as it was ranked; no processes if it was not */
    char why[CHOICE_TEXT_MAX];
    usec_t choice_usec, elapsed;
    usec_t shortage; /* when it began */
    RunnerUp runners_up[RUNNERS_UP_MAX];
    pid_t pid;
    Level level;
    const char *file;
    int error;
} Report;

typedef struct ReportQueue {
    pthread_mutex_t lock;
    Report *reports;
    size_t first, end;
    unsigned lost;
    int fd; /* readable when there is something to take */
} ReportQueue;

int report_queue_init(ReportQueue *reports);

/* Stamps the time. Drops the report if the main thread is far behind. */
void report_queue_post(ReportQueue *reports, const Report *report);
bool report_queue_take(ReportQueue *reports, Report *ret);
/* How many were dropped since the last call. */
unsigned report_queue_take_lost(ReportQueue *reports);
