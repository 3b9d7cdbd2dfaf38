/* From what a scan has read, and the table before, to the rest of a usage table. */
#pragma once

#include "policy/usage/usage.h"

/* The table has been through usage_table_link(). With an empty table before, nobody has grown. */
void usage_table_derive(UsageTable *table, const UsageTable *before, const Params *params);
