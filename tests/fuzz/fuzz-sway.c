/* What sway sends to `memctl follow`. */
#include "follow/sway-tree.h"
#include "fuzz.h"

void fuzz_one(const char *data, size_t size) {
    _cleanup_free_ Window *windows = NULL;
    size_t n = 0;
    pid_t focused;

    (void) sway_parse_tree(data, &windows, &n);
    FOREACH_ARRAY(window, windows, n)
        require(window->pid > 0 && window->visibility != VISIBILITY_UNKNOWN);
    require(sway_parse_event(data, &focused) ? focused >= 0 : focused == 0);
}
