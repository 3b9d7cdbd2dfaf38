#include "report/html.h"

#include <stdarg.h>

static const char style[] =
    ":root{color-scheme:light dark;--text:#1c2026;--faint:#59616d;--line:#d5d9df;--page:#fff;--panel:#f5f6f8;"
    "--c0:#c4292e;--c1:#1766b8;--c2:#1b7f4b;--c3:#a86400;--c4:#7a4cc0;--c5:#59616d}"
    "@media(prefers-color-scheme:dark){:root{--text:#e6e8eb;--faint:#a3abb6;--line:#3a4049;--page:#15181c;"
    "--panel:#1e2228;--c0:#ff7b7b;--c1:#6db3ff;--c2:#5fd39a;--c3:#f0b253;--c4:#bd9bff;--c5:#a3abb6}}"
    "body{font:15px/1.45 system-ui,sans-serif;color:var(--text);background:var(--page);max-width:62rem;"
    "margin:0 auto;padding:1rem;overflow-wrap:anywhere}"
    "h1{font-size:1.5rem;margin:.3rem 0}h2{font-size:1.2rem;margin:1.6rem 0 "
    ".5rem}h3{font-size:1.05rem;margin:0}"
    "section{border-top:1px solid var(--line);padding:1rem 0}p{margin:.4rem 0}a{color:var(--c1)}"
    "dl{display:grid;grid-template-columns:fit-content(55%) 1fr;gap:.1rem 1rem;margin:.5rem 0}"
    "dt,small,th,.axis{color:var(--faint)}dd{margin:0}summary{cursor:pointer;margin:.4rem 0}"
    ".problem{color:var(--c0)}.advice{color:var(--c3)}.ok{color:var(--c2)}"
    ".charts{display:grid;grid-template-columns:repeat(auto-fit,minmax(17rem,1fr));gap:1rem;margin:.8rem 0}"
    "figure{margin:0}figcaption{font-weight:600}figcaption small{font-weight:400}"
    "svg{display:block;width:100%;height:8.5rem;background:var(--panel)}"
    "polyline,line{fill:none;stroke:currentColor;stroke-width:2;vector-effect:non-scaling-stroke}"
    ".grid{color:var(--line);stroke-width:1}.kill{stroke-dasharray:4 3;stroke-width:1.5}"
    ".axis{display:flex;justify-content:space-between;font-size:.8rem}"
    ".legend span{display:inline-block;margin-right:.8rem;font-size:.85rem}"
    ".legend span::before{content:'';display:inline-block;width:.8em;height:3px;margin:0 .3em .25em 0;"
    "background:currentColor}"
    ".c0{color:var(--c0)}.c1{color:var(--c1)}.c2{color:var(--c2)}.c3{color:var(--c3)}.c4{color:var(--c4)}"
    ".c5{color:var(--c5)}"
    "table{border-collapse:collapse;width:100%;table-layout:fixed}th{font-weight:400}"
    "td,th{text-align:left;vertical-align:top;padding:.25rem .5rem .25rem 0;border-bottom:1px solid "
    "var(--line)}"
    ".n{text-align:right;width:3.4rem}td:last-child,th:last-child{padding:.25rem 0 .25rem .5rem}"
    "@media(max-width:36rem){.wide{display:none}td small{display:block}}";

static void write_text(FILE *f, const char *text) {
    for (; *text; text++)
        if (strchr("<>&\"'", *text))
            fprintf(f, "&#%d;", *text);
        else
            fputc(*text, f);
}

void html(FILE *f, const char *markup, ...) {
    va_list arguments;

    va_start(arguments, markup);
    for (; *markup; markup++)
        if (*markup == '$')
            write_text(f, va_arg(arguments, const char *));
        else
            fputc(*markup, f);
    va_end(arguments);
}

void html_begin(FILE *f, const char *title) {
    html(f,
         "<!DOCTYPE html>\n<html lang=en><head><meta charset=utf-8>\n"
         "<meta name=viewport content=\"width=device-width,initial-scale=1\">\n"
         "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src "
         "'unsafe-inline'\">\n"
         "<title>$</title>\n",
         title);
    fprintf(f, "<style>%s</style></head><body>\n", style);
    html(f, "<h1>$</h1>\n", title);
}

void html_end(FILE *f) {
    fputs("</body></html>\n", f);
}

void html_fact(FILE *f, const char *label, const char *value) {
    if (value[0])
        html(f, "<dt>$</dt><dd>$</dd>\n", label, value);
}

void html_fields(FILE *f, const char *summary, const Record *record) {
    char number[RECORD_NUMBER_MAX];

    if (record->n == 0)
        return;
    html(f, "<details><summary>$</summary><dl>\n", summary);
    FOREACH_ARRAY(field, record->fields, record->n) {
        const char *text = record_field_text(field, number);

        html_fact(f, field->key, text[0] ? text : "not set");
    }
    html(f, "</dl></details>\n");
}
