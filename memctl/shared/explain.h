/* The record of a kill, in plain words. */
#pragma once

#include "base/record.h"
#include "shared/cli.h"

void explain_kill(const Cli *cli, const Record *kill);
