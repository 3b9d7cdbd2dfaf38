#include "base/sort.h"

static void swap(char *a, char *b, size_t size) {
    char spare[64];

    for (size_t done = 0, n; done < size; done += n) {
        n = MIN(size - done, sizeof spare);
        memcpy(spare, a + done, n);
        memcpy(a + done, b + done, n);
        memcpy(b + done, spare, n);
    }
}

static void sift_down(char *base, size_t root, size_t n, size_t size,
                      int (*compare)(const void *, const void *)) {
    for (size_t child; (child = 2 * root + 1) < n; root = child) {
        if (child + 1 < n && compare(base + child * size, base + (child + 1) * size) < 0)
            child++;
        if (compare(base + root * size, base + child * size) >= 0)
            return;
        swap(base + root * size, base + child * size, size);
    }
}

void sort_in_place(void *base, size_t n, size_t size, int (*compare)(const void *, const void *)) {
    char *bytes = base;
    size_t sorted = 1;

    /* The kernel mostly lists processes in the order that is wanted. */
    while (sorted < n && compare(bytes + (sorted - 1) * size, bytes + sorted * size) <= 0)
        sorted++;
    if (sorted >= n)
        return;

    for (size_t i = n / 2; i > 0; i--)
        sift_down(bytes, i - 1, n, size, compare);
    for (size_t end = n - 1; end > 0; end--) {
        swap(bytes, bytes + end * size, size);
        sift_down(bytes, 0, end, size, compare);
    }
}
