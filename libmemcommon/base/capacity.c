#include "base/capacity.h"

#include <stdatomic.h>
#include <sys/eventfd.h>

#include "base/log.h"

/* More than a daemon has sizes. */
static _Atomic(const char *) texts[32];
/* Stays open, since any thread may write to it at any time. */
static atomic_int wake_fd = -EBADF;

void capacity_exceeded(const char *text) {
    FOREACH_ARRAY(place, texts, ELEMENTSOF(texts)) {
        const char *known = NULL;

        if (atomic_compare_exchange_strong(place, &known, text)) {
            (void) eventfd_write(wake_fd, 1);
            return;
        }
        if (known == text)
            return;
    }
}

const char *capacity_get_exceeded(size_t index) {
    return index < ELEMENTSOF(texts) ? texts[index] : NULL;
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
    if (wake_fd < 0 && (wake_fd = eventfd(!!texts[0], EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return negative_errno();
    return sd_event_add_io(event, ret, wake_fd, EPOLLIN, on_exceeded, NULL);
}
