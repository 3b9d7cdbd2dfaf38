#include "monitor/swap-reader.h"

#include "base/thread.h"
#include "exchange/realtime.h"

static void *swap_thread(void *userdata) {
    SwapReader *reader = userdata;

    (void) realtime_set_priority(PRIORITY_KILLER); /* the killer reports a refusal */
    for (;;) {
        MemInfo memory;
        SwapInfo info;

        if (sem_wait(&reader->requests) < 0)
            continue;
        bool known = meminfo_read(&memory) >= 0 && swap_info_read(&info) >= 0;

        LOCKED(&reader->lock);
        reader->requested = false;
        if (known) {
            reader->info = info;
            reader->swap_total = memory.swap_total;
            reader->swap_free = memory.swap_free;
        }
    }
    return NULL;
}

void swap_reader_init(SwapReader *reader) {
    *reader = (SwapReader){ 0 };
    realtime_mutex_init(&reader->lock);
    sem_init(&reader->requests, false, 0);
}

int swap_reader_start(SwapReader *reader) {
    return thread_start(NULL, THREAD_SWAP, swap_thread, reader);
}

SwapInfo swap_reader_get(SwapReader *reader, const MemInfo *memory, bool refresh) {
    if (memory->swap_total == 0)
        return (SwapInfo){ 0 };

    LOCKED(&reader->lock);
    bool same_devices = memory->swap_total == reader->swap_total;

    if (!reader->requested && (refresh || !same_devices || memory->swap_free != reader->swap_free)) {
        reader->requested = true;
        sem_post(&reader->requests);
    }
    if (!same_devices)
        return (SwapInfo){ .disk_free = memory->swap_free };
    return swap_info_adjust(reader->info, reader->swap_free, memory->swap_free);
}
