/* Arrays that grow at the end, and lists that are linked through a field called next. */
#pragma once

#include "base/macro.h"

/* Appends a zeroed element to array, which has n of them, and gives its address or NULL. The array is NULL
 * until it is first used, and only this may grow it: it is full whenever n is a power of two. */
#define ARRAY_APPEND(array, n)                                                                               \
    ({                                                                                                       \
        __typeof__(array) grown_ =                                                                           \
            (n) & ((n) -1) ? (array) : reallocarray(array, (n) ? 2 * (n) : 1, sizeof *(array));              \
        if (grown_) {                                                                                        \
            (array) = grown_;                                                                                \
            grown_ = memset(&grown_[(n)++], 0, sizeof *(array));                                             \
        }                                                                                                    \
        grown_;                                                                                              \
    })

/* The item must be in the list. */
#define LIST_REMOVE(first, item)                                                                             \
    ({                                                                                                       \
        __typeof__(item) *link_ = &(first);                                                                  \
        while (*link_ && *link_ != (item))                                                                   \
            link_ = &(*link_)->next;                                                                         \
        if (*link_)                                                                                          \
            *link_ = (item)->next;                                                                           \
    })
