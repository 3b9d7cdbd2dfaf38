/* The pieces of a page that stands alone. */
#pragma once

#include <stdio.h>

#include "base/record.h"

/* Writes markup, in which each $ stands for the next argument: a string, which is escaped. */
void html(FILE *f, const char *markup, ...);

void html_begin(FILE *f, const char *title);
void html_end(FILE *f);

/* A row of a <dl>. An empty value leaves none. */
void html_fact(FILE *f, const char *label, const char *value);
/* Each field of a record, folded away under a summary. */
void html_fields(FILE *f, const char *summary, const Record *record);
