/* A model of a device: its RAM, its swap, its tasks, and a kernel that reclaims and kills. It knows nothing
 * of the policy. Sizes are MiB and times are seconds, as doubles. */
#pragma once

#include "base/macro.h"

#define TICK 0.01
#define TASKS_MAX 192
#define UNITS_MAX 16
#define NO_TASK (-1)

typedef enum Swap {
    SWAP_NONE,
    SWAP_ZRAM,
    SWAP_DISK,
} Swap;

typedef enum Killer {
    KILLER_NONE,
    KILLER_KERNEL,
    KILLER_DAEMON,
} Killer;

typedef enum TaskState {
    TASK_WAITING,
    TASK_RUNNING,
    TASK_EXITING,
    TASK_GONE,
} TaskState;

/* What a program does. It loads, and then works, drifts or leaks. */
typedef struct Program {
    const char *name;
    int unit, parent; /* the parent is a task's number plus one, or 0 */
    int score;        /* chosen, unless it is 0 */
    bool focused;
    bool foreground; /* its frozen time is what is measured */
    bool culprit;    /* it is right to kill it if something has to die */
    bool ticks;      /* a timer wakes it, though it touches nothing */

    double start;
    double load, load_rate;
    double hot;                  /* the share of its anonymous memory that it keeps touching */
    double file;                 /* mapped, and all of it in use */
    double cold_file;            /* mapped, and touched once */
    double leak_rate, leak_step; /* it takes a step at a time, if one is given */
    double swing;                /* garbage that it makes and collects every other second */
    double work;                 /* after so much running it has finished; 0 is never */
    double restart;              /* it is started again so long after a kill; 0 is never */
    double again;                /* another like it starts so long after it has; 0 is never */
    double ratio;                /* by which its pages compress; 0 is like an ordinary heap */
} Program;

typedef struct Task {
    Program program;
    TaskState state;
    Killer killer;
    bool finished;
    double ran, worked, ended_at; /* the second counts from the end of its loading */
    double anon, swapped, cached; /* the last is what is in RAM of its file */
    double cold_cached;
    double stall;                      /* the share of the last tick that it waited */
    double stalled, faults, refaulted; /* ever */
    bool active;                       /* it wanted the CPU in the last tick */
    bool protected;                    /* by memory.low */
} Task;

typedef struct Device {
    double total;
    Swap swap;
    double swap_size, swap_speed; /* the second is for writes, each second */
    double fault_time;            /* of a read from the disk */
    double seconds;               /* that the run lasts at most */
    bool has_psi;

    Task tasks[TASKS_MAX];
    int n_tasks, marked;
    double now, cold_cache, starved;

    /* Counters. */
    double scanned, refaulted, refaulted_anon, swapped_out, some, full;
    double frozen;
} Device;

/* With the kernel's share of RAM taken, and the rest of it free. */
void device_init(Device *device, double total);
/* Returns the task's number plus one. */
int device_add(Device *device, Program program);
void device_tick(Device *device);
/* With its descendants. */
void device_kill(Device *device, int task, Killer killer);
/* The task with the most memory for its score, as the kernel and earlyoom choose. */
int device_find_largest(const Device *device);

typedef struct Sums {
    double free, anon, swapped, zram, cache, mapped, dying;
} Sums;

Sums device_sum(const Device *device);
double device_low_watermark(const Device *device);

#define FOREACH_TASK(t, device) FOREACH_ARRAY(t, (device)->tasks, (device)->n_tasks)

static inline bool task_is_vital(const Task *t) {
    return t->program.score <= 200;
}

static inline double task_size(const Task *t) {
    return t->anon + t->swapped;
}
