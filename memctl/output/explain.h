/* The record of a kill, in plain words. */
#pragma once

#include "base/record.h"
#include "cli/cli.h"

void explain_kill(const Cli *cli, const Record *kill);

/* A sentence on what held the memory that no process did. Returns false if the record names nothing. */
#define EXPLAIN_HOLDER_MAX 512
bool explain_holder(const Record *kill, char ret[static EXPLAIN_HOLDER_MAX]);
