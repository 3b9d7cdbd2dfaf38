/* org.memwarden.Pmgd1. Its userdata is the Manager. */
#pragma once

#include <systemd/sd-bus.h>

extern const sd_bus_vtable manager_vtable[];
