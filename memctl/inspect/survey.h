/* Going through processes, for the commands that read /proc themselves. Kernel threads, zombies and processes
 * that vanish are passed over; those that the caller may not look at are counted, and told of once. */
#pragma once

#include "base/record.h"
#include "kernel/procfs.h"
#include "kernel/smaps.h"

typedef struct SurveyedProcess {
    pid_t pid;
    pid_t thread; /* where its memory shows: see smaps_find_thread() */
    char name[PROCESS_NAME_MAX];
    uid_t uid;
    int score;
    uint64_t vss;
} SurveyedProcess;

/* Sets pid, name, uid and score. */
void surveyed_process_describe(const SurveyedProcess *process, Record *record);

/* The sum over all its mappings. */
int surveyed_process_read_footprint(const SurveyedProcess *process, Footprint *ret);

/* Returns a negative errno without logging, and must then have kept nothing of that process. */
typedef int (*SurveyVisitor)(const SurveyedProcess *process, void *userdata);

/* Both log their failure. This one returns 1 if processes were left out for lack of permission. */
int survey_all(SurveyVisitor visit, void *userdata);
/* The process that a command's argument names. */
int survey_one(const char *argument, SurveyVisitor visit, void *userdata);
