/* A process among the others of its cgroup: who descends from it, and whether it owns the cgroup. */
#pragma once

#include "kernel/cgroup.h"
#include "kernel/process.h"

typedef enum Trait {
    TRAIT_UNKNOWN,
    TRAIT_PENDING,
    TRAIT_NO,
    TRAIT_YES,
} Trait;

typedef struct Relative {
    pid_t pid, ppid, session;
    bool descends; /* from the head, or is the head */
    uint64_t start_time;
    Trait trait; /* scratch space, for what passes from parent to child */
} Relative;

typedef struct ProcessTree {
    Relative *members; /* by pid; those of child cgroups too */
    size_t n;
    bool owns_cgroup; /* the cgroup can be owned, and every member descends from the head */
    size_t allocated; /* 0 if the table is reserved */
} ProcessTree;

int process_tree_init(ProcessTree *tree);
void process_tree_done(ProcessTree *tree);
/* In place of those, for a tree that lasts as long as the program. Collecting then allocates nothing. */
int process_tree_reserve(ProcessTree *tree);

int process_tree_collect(ProcessTree *tree, const char *cgroup, pid_t head);
/* Returns NULL if the process is no member. */
const Relative *process_tree_find(const ProcessTree *tree, pid_t pid);
/* By the guess of main-process.h. NULL if there is no member. */
const Relative *process_tree_main(const ProcessTree *tree);
/* The pure part of process_tree_collect(), for members that are already filled in. */
void process_tree_relate(ProcessTree *tree, const char *cgroup, pid_t head);

/* As process_tree_main(), with the pid 0 for an empty cgroup. It allocates a tree of its own. */
int cgroup_guess_main(const char *cgroup, Relative *ret);
/* Returns 1 or 0. It allocates a tree of its own. */
int process_owns_cgroup(const Process *process, const char *cgroup);
/* Visits a process's descendants in its cgroup, leaving out those for which is_own_app() holds and all that
 * descends from them; that function may be NULL. It allocates a tree of its own. */
void process_foreach_descendant(const Process *head, bool (*is_own_app)(pid_t pid, void *userdata),
                                CgroupVisitor visitor, void *userdata);
