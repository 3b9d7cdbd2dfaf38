/* Records as JSON, on stdout. */
#pragma once

#include "base/record-list.h"

/* The text must be valid UTF-8, as a record's strings are. */
void json_print_string(const char *text);
/* "key":value pairs without the braces, for a caller that adds its own. */
void json_print_fields(const Record *record);
void json_print_record(const Record *record);
void json_print_list(const RecordList *list);
