#include "output/table.h"

#include <stdio.h>

#include "formats/format.h"
#include "formats/json.h"

#define COLUMNS_MAX 16

static const char *cell_text(const Column *column, const Record *record, char buffer[static FORMAT_MAX]) {
    const RecordField *field = record_find(record, column->key);

    if (!field || (field->type == 's' && !field->string[0]))
        return "-";
    if (field->type == 'b')
        return field->number ? "yes" : "-";
    if (column->kind == CELL_HUNDREDTHS) {
        snprintf(buffer, FORMAT_MAX, "%.2f", (double) field->number / 100);
        return buffer;
    }
    if (column->kind == CELL_SIZE)
        return format_size(buffer, field->number);
    if (column->kind == CELL_SPAN)
        return format_span(buffer, field->number);
    if (column->kind == CELL_TIME)
        return format_time(buffer, field->number);
    return record_field_text(field, buffer);
}

/* Measures the longest start of the text that fits. From the CJK blocks on, a character takes two cells;
 * that is near enough, and needs no locale on the device. */
static size_t fit(const char *text, size_t max_width, size_t *ret_width) {
    size_t n = 0, width = 0;

    for (; text[n]; n++) {
        unsigned char c = (unsigned char) text[n];
        size_t cells = (c & 0xc0) == 0x80 ? 0 : c >= 0xe3 ? 2 : 1;

        if (width + cells > max_width)
            break;
        width += cells;
    }
    *ret_width = width;
    return n;
}

static void print_cell(const Column *column, const char *text, size_t room) {
    bool last = !column[1].title, left = column->kind == CELL_TEXT || column->kind == CELL_TIME;
    size_t width, n = fit(text, room, &width);
    bool cut = text[n] != 0;

    if (cut)
        n = fit(text, room - 1, &width);
    int padding = (int) (room - width - cut);
    printf("%*s%.*s%s%*s%s", left ? 0 : padding, "", (int) n, text, cut ? "+" : "",
           left && !last ? padding : 0, "", last ? "" : " ");
}

void table_print(const Cli *cli, const Column *columns, const RecordList *list) {
    size_t widths[COLUMNS_MAX], n_columns = 0;
    char buffer[FORMAT_MAX];

    for (const Column *c = columns; c->title && n_columns < COLUMNS_MAX; c++) {
        size_t widest = strlen(c->title), width;

        for (size_t i = 0; i < list->n; i++) {
            fit(cell_text(c, &list->records[i], buffer), c->max_width ?: SIZE_MAX, &width);
            widest = MAX(widest, width);
        }
        widths[n_columns++] = widest;
    }

    fputs(cli->color ? ANSI_BOLD : "", stdout);
    for (size_t c = 0; c < n_columns; c++)
        print_cell(&columns[c], columns[c].title, widths[c]);
    puts(cli->color ? ANSI_NORMAL : "");

    for (size_t i = 0; i < list->n; i++) {
        for (size_t c = 0; c < n_columns; c++)
            print_cell(&columns[c], cell_text(&columns[c], &list->records[i], buffer), widths[c]);
        putchar('\n');
    }
}

void list_print(const Cli *cli, const Column *columns, const RecordList *list, const char *when_empty) {
    if (cli->json) {
        json_print_list(list);
        putchar('\n');
    } else if (list->n == 0)
        puts(when_empty);
    else
        table_print(cli, columns, list);
}
