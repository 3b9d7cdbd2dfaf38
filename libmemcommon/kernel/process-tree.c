#include "kernel/process-tree.h"

#include <stdio.h>

#include "base/fileio.h"
#include "base/sort.h"
#include "base/table.h"
#include "kernel/main-process.h"

#define FIRST_ALLOCATION 64

int process_tree_init(ProcessTree *tree) {
    *tree =
        (ProcessTree){ .members = calloc(FIRST_ALLOCATION, sizeof(Relative)), .allocated = FIRST_ALLOCATION };
    return tree->members ? 0 : -ENOMEM;
}

void process_tree_done(ProcessTree *tree) {
    free(TAKE_PTR(tree->members));
}

int process_tree_reserve(ProcessTree *tree) {
    *tree = (ProcessTree){ .members = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(Relative)) };
    return tree->members ? 0 : -ENOMEM;
}

static int make_room_for_member(ProcessTree *tree) {
    if (tree->n == PROCESSES_MAX)
        return -E2BIG;
    if (tree->allocated == 0)
        return table_group_make_room(&process_tables, tree->n + 1) ? 0 : -ENOMEM;
    if (tree->n < tree->allocated)
        return 0;

    Relative *grown = reallocarray(tree->members, 2 * tree->allocated, sizeof(Relative));
    if (!grown)
        return -ENOMEM;
    tree->members = grown;
    tree->allocated *= 2;
    return 0;
}

static int by_pid(const void *a, const void *b) {
    return ((const Relative *) a)->pid - ((const Relative *) b)->pid;
}

const Relative *process_tree_find(const ProcessTree *tree, pid_t pid) {
    return bsearch(&(Relative){ .pid = pid }, tree->members, tree->n, sizeof(Relative), by_pid);
}

static Relative *parent_of(const ProcessTree *tree, const Relative *member) {
    return (Relative *) process_tree_find(tree, member->ppid);
}

const Relative *process_tree_main(const ProcessTree *tree) {
    const Relative *main = NULL;

    FOREACH_ARRAY(m, tree->members, tree->n)
        if (is_likelier_main(parent_of(tree, m), m->start_time, main ? &main->start_time : NULL))
            main = m;
    return main;
}

/* Gives each member that is TRAIT_UNKNOWN the trait of its nearest ancestor that has one, or else TRAIT_NO.
 * Each is passed twice, however deep the tree is. Pids that were reused during the walk can close a circle.
 */
static void inherit_trait(ProcessTree *tree) {
    FOREACH_ARRAY(m, tree->members, tree->n) {
        Relative *r = m;

        for (; r && r->trait == TRAIT_UNKNOWN; r = parent_of(tree, r))
            r->trait = TRAIT_PENDING;

        Trait found = r && r->trait == TRAIT_YES ? TRAIT_YES : TRAIT_NO;
        for (r = m; r && r->trait == TRAIT_PENDING; r = parent_of(tree, r))
            r->trait = found;
    }
}

void process_tree_relate(ProcessTree *tree, const char *cgroup, pid_t head) {
    bool ownable = cgroup_can_be_owned(cgroup);

    sort_in_place(tree->members, tree->n, sizeof(Relative), by_pid);

    /* An orphan has lost its parent but not its session, which systemd makes anew for a service. */
    FOREACH_ARRAY(m, tree->members, tree->n)
        m->trait = m->pid == head || (ownable && m->session == head) ? TRAIT_YES : TRAIT_UNKNOWN;
    inherit_trait(tree);

    tree->owns_cgroup = ownable && process_tree_find(tree, head);
    FOREACH_ARRAY(m, tree->members, tree->n) {
        m->descends = m->trait == TRAIT_YES;
        tree->owns_cgroup &= m->descends;
    }
}

static int add_member(pid_t pid, void *userdata) {
    ProcessTree *tree = userdata;
    ProcStat stat;

    int r = make_room_for_member(tree);
    if (r < 0)
        return r;

    r = proc_read_stat(pid, &stat);
    if (r < 0)
        return r == -ESRCH ? 0 : r;
    if (!stat.exiting && !stat.kernel_thread)
        tree->members[tree->n++] = (Relative){
            .pid = pid,
            .ppid = stat.ppid,
            .session = stat.session,
            .start_time = stat.start_time,
        };
    return 0;
}

int process_tree_collect(ProcessTree *tree, const char *cgroup, pid_t head) {
    tree->n = 0;

    int r = cgroup_foreach_pid(cgroup, cgroup_can_be_owned(cgroup), add_member, tree);
    process_tree_relate(tree, cgroup, head);
    if (r < 0)
        tree->owns_cgroup = false; /* someone may be there whom we did not see */
    return r;
}

int cgroup_guess_main(const char *cgroup, Relative *ret) {
    _cleanup_(process_tree_done) ProcessTree tree = { 0 };
    int r;

    if ((r = process_tree_init(&tree)) < 0 || (r = process_tree_collect(&tree, cgroup, 0)) < 0)
        return r;

    const Relative *main = process_tree_main(&tree);
    *ret = main ? *main : (Relative){ 0 };
    return 0;
}

int process_owns_cgroup(const Process *process, const char *cgroup) {
    _cleanup_(process_tree_done) ProcessTree tree = { 0 };
    int r;

    if ((r = process_tree_init(&tree)) < 0 || (r = process_tree_collect(&tree, cgroup, process->pid)) < 0)
        return r;
    return tree.owns_cgroup;
}

/* Spares an app manager's thousand childless children a look at each other. */
static bool may_have_descendants(pid_t pid) {
    _cleanup_(dir_scan_close) DirScan tasks = DIR_SCAN_NULL;
    char path[48], text[8];
    ProcStat stat;

    if (proc_read_stat(pid, &stat) < 0 || dir_scan_open_proc(&tasks, pid, "task") < 0)
        return false;
    if (stat.session == pid)
        return true;

    for (pid_t tid; (tid = dir_scan_next_pid(&tasks)) > 0;) {
        snprintf(path, sizeof path, "task/%d/children", tid);
        if (proc_read_file(pid, path, text, sizeof text) != 0) /* the file needs CONFIG_PROC_CHILDREN */
            return true;
    }
    return false;
}

void process_foreach_descendant(const Process *head, bool (*is_own_app)(pid_t pid, void *userdata),
                                CgroupVisitor visitor, void *userdata) {
    _cleanup_(process_tree_done) ProcessTree tree = { 0 };
    char cgroup[CGROUP_PATH_MAX];

    if (!may_have_descendants(head->pid) || proc_read_cgroup(head->pid, cgroup, sizeof cgroup) < 0 ||
        process_tree_init(&tree) < 0 || process_tree_collect(&tree, cgroup, head->pid) < 0 ||
        process_verify(head) < 0)
        return;

    /* The trait is to be a part of another app. */
    FOREACH_ARRAY(m, tree.members, tree.n)
        m->trait = m->pid == head->pid                          ? TRAIT_NO
                   : is_own_app && is_own_app(m->pid, userdata) ? TRAIT_YES
                                                                : TRAIT_UNKNOWN;
    inherit_trait(&tree);

    FOREACH_ARRAY(m, tree.members, tree.n)
        if (m->descends && m->pid != head->pid && m->trait == TRAIT_NO)
            (void) visitor(m->pid, userdata);
}
