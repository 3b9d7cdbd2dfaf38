/* The record of a kill, in plain words. */
#pragma once

#include "client.h"

void explain_kill(const Cli *cli, const Record *kill);
