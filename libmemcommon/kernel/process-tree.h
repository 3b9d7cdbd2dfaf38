/* A process among the others of its cgroup: who descends from it, and whether it owns the cgroup.
 * The table is reserved once, so that collecting allocates nothing. */
#pragma once

#include "kernel/cgroup.h"
#include "kernel/process.h"

typedef struct Relative {
    pid_t pid, ppid, session;
    bool descends; /* from the head, or is the head */
    uint64_t start_time;
} Relative;

typedef struct Family {
    Relative *members; /* by pid; those of child cgroups too */
    size_t n;
    bool owns_cgroup; /* the cgroup can be owned, and every member descends from the head */
} Family;

int family_init(Family *family);
void family_done(Family *family);

int family_collect(Family *family, const char *cgroup, pid_t head);
/* Returns NULL if the process is no member. */
const Relative *family_find(const Family *family, pid_t pid);
/* The pure part of family_collect(), for members that are already filled in. */
void family_relate(Family *family, const char *cgroup, pid_t head);

/* Visits a process's descendants in its cgroup, leaving out those for which is_own_app() holds and all that
 * descends from them. Unlike the rest, it reserves a table. */
void family_foreach_descendant(const Process *head, bool (*is_own_app)(pid_t pid, void *userdata),
                               CgroupVisitor visitor, void *userdata);
