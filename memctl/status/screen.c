#include "status/screen.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "base/parse.h"
#include "formats/format.h"

/* A VT100's, and so the least that a terminal of unknown size has. */
#define DEFAULT_COLUMNS 80
#define DEFAULT_ROWS 24
/* Room for the widest row, with a unit name of the greatest length. */
#define WIDTH_MAX 400U

#define CURSOR_HOME "\033[H"
#define ERASE_REST_OF_ROW "\033[K"
#define ERASE_BELOW "\033[J"

void screen_open(Screen *screen) {
    const char *terminal = getenv("TERM");

    *screen = (Screen){ .in_place = isatty(STDOUT_FILENO) && terminal && !streq(terminal, "dumb") };
    screen->has_keyboard = isatty(STDOUT_FILENO) && tcgetattr(STDIN_FILENO, &screen->saved) == 0;
    screen_take_keyboard(screen);
}

void screen_take_keyboard(const Screen *screen) {
    struct termios mode = screen->saved;

    mode.c_lflag &= ~(tcflag_t) (ICANON | ECHO);
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    if (screen->has_keyboard)
        (void) tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

void screen_close(Screen *screen) {
    if (screen->in_place && screen->row_open)
        putchar('\n');
    if (screen->has_keyboard)
        (void) tcsetattr(STDIN_FILENO, TCSANOW, &screen->saved);
}

static unsigned dimension(unsigned reported, const char *variable, unsigned fallback) {
    const char *text = getenv(variable);
    uint64_t n;

    if (reported > 0)
        return reported;
    return text && parse_u64(text, &n) >= 0 && n > 0 && n <= USHRT_MAX ? (unsigned) n : fallback;
}

void screen_begin_frame(Screen *screen) {
    struct winsize size = { 0 };

    (void) ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    screen->width = MIN(dimension(size.ws_col, "COLUMNS", DEFAULT_COLUMNS), WIDTH_MAX) - 1;
    screen->rows_left = isatty(STDOUT_FILENO) ? dimension(size.ws_row, "LINES", DEFAULT_ROWS) : UINT_MAX;
    if (screen->in_place) {
        fputs(CURSOR_HOME, stdout);
        screen->row_open = false;
    }
}

void screen_line(Screen *screen, const char *color, const char *format, ...) {
    char text[WIDTH_MAX];
    va_list arguments;

    if (screen->rows_left == 0)
        return;
    screen->rows_left--;

    va_start(arguments, format);
    vsnprintf(text, screen->width + 1, format, arguments);
    va_end(arguments);

    size_t n = strlen(text);
    while (n > 0 && text[n - 1] == ' ')
        text[--n] = 0;
    for (size_t i = 0; i < n; i++)
        if (text[i] < ' ' || text[i] > '~')
            text[i] = '?';

    printf("%s%s%s%s%s", screen->row_open ? "\n" : "", PAINT(color, color, text),
           screen->in_place ? ERASE_REST_OF_ROW : "");
    screen->row_open = true;
}

void screen_end_frame(const Screen *screen) {
    fputs(screen->in_place ? ERASE_BELOW : "\n", stdout);
}
