/* Frames of text on whatever stdout is. A serial console may be a plain VT100 that tells no size and knows
 * no UTF-8, so a frame is ASCII, is drawn over the last one with three VT100 codes, and never touches the
 * last column or ends its last row, where terminals differ on wrapping and scrolling. */
#pragma once

#include <termios.h>

#include "base/macro.h"

typedef struct Screen {
    bool in_place; /* false for a pipe or a dumb terminal, where frames follow each other */
    bool has_keyboard;
    struct termios saved;
    unsigned width, rows_left;
    bool row_open;
} Screen;

void screen_open(Screen *screen);
void screen_close(Screen *screen);
/* Has keys arrive one by one, without echo. Needed again after the job was stopped. */
void screen_take_keyboard(const Screen *screen);

void screen_begin_frame(Screen *screen);
/* What does not fit is left out. color may be NULL. */
void screen_line(Screen *screen, const char *color, const char *format, ...) _printf_(3, 4);
void screen_end_frame(const Screen *screen);
