/* Arrays that grow one element at a time. */
#pragma once

#include "macro.h"

/* Appends a zeroed element to array, which has n of them, and gives its address or NULL. The capacity is
 * implied: the power of two that holds n. */
#define ARRAY_APPEND(array, n)                                                                               \
    ({                                                                                                       \
        __typeof__(array) grown_ =                                                                           \
            ((n) & ((n) -1)) == 0 ? reallocarray(array, (n) > 0 ? 2 * (n) : 1, sizeof *(array)) : (array);   \
        if (grown_) {                                                                                        \
            (array) = grown_;                                                                                \
            grown_ = memset(&grown_[(n)++], 0, sizeof *(array));                                             \
        }                                                                                                    \
        grown_;                                                                                              \
    })
