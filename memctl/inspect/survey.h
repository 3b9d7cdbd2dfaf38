/* Going through processes, for the commands that read /proc themselves. Kernel threads, zombies and processes
 * that vanish are passed over; those that the caller may not look at are counted, and told of once. */
#pragma once

#include "base/record.h"
#include "kernel/procfs.h"
#include "kernel/smaps.h"

typedef struct Subject {
    pid_t pid;
    pid_t thread; /* where its memory shows: see smaps_find_thread() */
    char name[PROCESS_NAME_MAX];
    uid_t uid;
    int score;
    uint64_t vss;
} Subject;

/* Sets pid, name, uid and score. */
void subject_describe(const Subject *subject, Record *record);

/* The sum over all its mappings. */
int subject_read_footprint(const Subject *subject, Footprint *ret);

/* Returns a negative errno without logging, and must then have kept nothing of that process. */
typedef int (*SubjectVisitor)(const Subject *subject, void *userdata);

/* Both log their failure. This one returns 1 if processes were left out for lack of permission. */
int survey_all(SubjectVisitor visit, void *userdata);
/* The process that a command's argument names. */
int survey_one(const char *argument, SubjectVisitor visit, void *userdata);
