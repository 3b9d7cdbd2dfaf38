/* Records as CSV (RFC 4180), on stdout. */
#pragma once

#include "base/record-list.h"

/* keys end with NULL. Text that a spreadsheet could take for a formula, a number or a date gets an apostrophe
 * in front. */
void csv_print(const char *const *keys, const RecordList *list);
