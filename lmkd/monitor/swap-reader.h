/* The thread "swap", which reads /proc/swaps and zram's statistics for all others. Those files wait for locks
 * that swapon and a writeback hold, the latter for as long as the disk takes. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "kernel/sysmem.h"

typedef struct SwapReader {
    sem_t requests;

    pthread_mutex_t lock; /* for the rest */
    bool requested;
    SwapInfo info;
    uint64_t swap_total, swap_free; /* when that was read */
} SwapReader;

void swap_reader_init(SwapReader *reader);
/* The thread lasts as long as the program. */
int swap_reader_start(SwapReader *reader);

/* Never waits. It returns the last reading, brought into line with the free swap of now, and asks for another
 * if that has changed or if refresh is set. Swap that has not been read yet is taken at its word. */
SwapInfo swap_reader_get(SwapReader *reader, const MemInfo *memory, bool refresh);
