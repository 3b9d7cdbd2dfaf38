#include "base/capacity.h"

#include <assert.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/eventfd.h>

#include "base/log.h"

/* More than a daemon has sizes. */
static _Atomic(const Capacity *) exceeded[32];
/* Stays open, since any thread may write to it at any time. */
static atomic_int wake_fd = -EBADF;

void capacity_exceeded(const Capacity *capacity) {
    FOREACH_ARRAY(place, exceeded, ELEMENTSOF(exceeded)) {
        const Capacity *known = NULL;

        if (atomic_compare_exchange_strong(place, &known, capacity)) {
            (void) eventfd_write(wake_fd, 1);
            return;
        }
        if (known == capacity)
            return;
    }
}

const char *capacity_get_exceeded(size_t index) {
    static char sentence[256];
    const Capacity *c = index < ELEMENTSOF(exceeded) ? exceeded[index] : NULL;

    if (!c)
        return NULL;

    const char *place = strstr(c->text, "%u");
    assert(place);
    snprintf(sentence, sizeof sentence, "%.*s%u%s", (int) (place - c->text), c->text, c->size,
             place + strlen("%u"));
    return sentence;
}

static int on_exceeded(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    static size_t n_logged;
    eventfd_t count;

    (void) eventfd_read(fd, &count);
    for (const char *text; (text = capacity_get_exceeded(n_logged)); n_logged++)
        log_warning("%s", text);
    return 0;
}

int capacity_attach_event(sd_event *event, sd_event_source **ret) {
    if (wake_fd < 0)
        wake_fd = eventfd(capacity_get_exceeded(0) ? 1 : 0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (wake_fd < 0)
        return negative_errno();
    return sd_event_add_io(event, ret, wake_fd, EPOLLIN, on_exceeded, NULL);
}
