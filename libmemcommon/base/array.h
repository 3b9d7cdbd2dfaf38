/* Arrays that grow at the end. Their length implies their capacity, and they are NULL until first used. */
#pragma once

#include "base/macro.h"

/* Makes room for element n of an array that only this function has grown. NULL leaves the array as it was. */
static inline void *array_grow(void *array, size_t n, size_t size) {
    bool full = (n & (n - 1)) == 0; /* at each power of two */

    return full ? reallocarray(array, MAX(n * 2, (size_t) 1), size) : array;
}

/* Appends a zeroed element to array, which has n of them, and gives its address or NULL. */
#define ARRAY_APPEND(array, n)                                                                               \
    ({                                                                                                       \
        __typeof__(array) grown_ = array_grow(array, n, sizeof *(array));                                    \
        if (grown_) {                                                                                        \
            (array) = grown_;                                                                                \
            grown_ = memset(&grown_[(n)++], 0, sizeof *(array));                                             \
        }                                                                                                    \
        grown_;                                                                                              \
    })
