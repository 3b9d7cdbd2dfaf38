/* Loads a library when it is needed, so that memctl runs on a device that has no screen or no sound.
 *
 * A module lists its functions in a macro that takes another: #define FUNCTIONS(F) F(open) F(close). It calls
 * them through a struct whose members are FUNCTIONS(LIBRARY_MEMBER). */
#pragma once

#include <dlfcn.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): the name is being declared */
#define LIBRARY_MEMBER(name) __typeof__(name) *name;
/* Follows a condition, in a scope that has the struct as `lib` and the result of dlopen() as `handle`. */
#define LIBRARY_RESOLVE(name) &&(lib.name = dlsym(handle, #name))
/* NOLINTEND(bugprone-macro-parentheses) */
