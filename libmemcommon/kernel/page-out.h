/* Pages a process out with process_madvise(), in steps. That works wherever the pages are charged, and leaves
 * those alone that other processes map too. It waits for the process's mmap lock: keep it off event loops. */
#pragma once

#include "kernel/process.h"
#include "kernel/smaps.h"

/* A step holds the mmap lock, so it is what the process may have to wait for: some milliseconds. */
#define PAGE_OUT_STEP (2 * MIB)

typedef enum PageOutScope {
    PAGE_OUT_ALL,
    /* For a process that goes on running. It needs its code, its stacks and its small data all the time. */
    PAGE_OUT_LARGE_ANONYMOUS,
} PageOutScope;

/* Both are optional. A negative result from either ends the walk, and is returned. */
typedef struct PageOutVisitor {
    MappingVisitor before_step; /* 0 passes over the rest of the mapping, and 1 takes the step */
    MappingVisitor after_step;
} PageOutVisitor;

int process_page_out(const Process *process, PageOutScope scope, const PageOutVisitor *visitor,
                     void *userdata);
