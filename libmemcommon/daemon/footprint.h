/* How much memory a daemon holds, and how much of the commit limit. docs/capacity.md has the figures. */
#pragma once

/* Comes before the first thread or table. With vm.overcommit_memory=2, it commits the heap and the stack that
 * the daemon needs to keep working when others have used up the commit limit. */
void footprint_prepare(void);

/* Gives back what starting, or reading the settings, has left behind: free heap, and the pages of
 * libraries that only parse files or that others have pulled in, such as libxml2 and ICU. */
void footprint_trim(void);
