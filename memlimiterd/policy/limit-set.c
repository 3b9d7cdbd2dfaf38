#include "policy/limit-set.h"

#include <libxml/parser.h>

#include "base/parse.h"

#define BLANKS " \t\n"
/* libxml2 compares each attribute of an element with all before it. */
#define ATTRIBUTES_MAX 64

typedef struct LimitSetReader {
    const char *file;
    long skipped_lines;
    Problem *problem;
    bool refused;

    uint64_t mem_total;
    LimitSet current, chosen;
    bool found;
} LimitSetReader;

/* An element that may appear in another. A table of them ends with a zeroed entry. */
typedef struct Element {
    const char *name;
    int (*read)(LimitSetReader *reader, const xmlNode *node, size_t offset);
    size_t offset; /* in LimitSet, for a size */
    bool optional, repeats;
} Element;

DEFINE_CLEANUP(xmlDoc *, xmlFreeDoc);
DEFINE_CLEANUP(xmlParserCtxt *, xmlFreeParserCtxt);

#define node_problem(reader, node, format, ...)                                                              \
    problem_set((reader)->problem, -EINVAL, "%s:%ld: %.80s: " format, (reader)->file,                        \
                xmlGetLineNo(node) + (reader)->skipped_lines, (const char *) (node)->name, ##__VA_ARGS__)

static bool is_text(const xmlNode *node) {
    return (node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE) && node->content;
}

/* The element's text, without white space or quotes round it. */
static int read_text(LimitSetReader *reader, const xmlNode *node, char *ret, size_t size) {
    size_t n = 0;

    for (const xmlNode *child = node->children; child; child = child->next) {
        if (child->type == XML_ELEMENT_NODE)
            return node_problem(reader, child, "a number belongs here, not an element");
        if (!is_text(child))
            continue;

        const char *text = (const char *) child->content;
        for (text += n == 0 ? strspn(text, BLANKS) : 0; *text; text++)
            if (n + 1 < size)
                ret[n++] = *text;
            else if (!strchr(BLANKS, *text))
                return node_problem(reader, node, "the value is too long");
    }
    while (n > 0 && strchr(BLANKS, ret[n - 1]))
        n--;
    if (n >= 2 && (ret[0] == '"' || ret[0] == '\'') && ret[n - 1] == ret[0])
        memmove(ret, ret + 1, n -= 2);
    ret[n] = 0;
    return 0;
}

static int read_size(LimitSetReader *reader, const xmlNode *node, size_t offset) {
    uint64_t *bytes = (uint64_t *) ((char *) &reader->current + offset), mib;
    char text[64] = "";

    int r = read_text(reader, node, text, sizeof text);
    if (r < 0)
        return r;

    const char *number = text + (text[0] == '+'); /* XML Schema's integers allow it */
    r = parse_u64(number, &mib);
    if (r == -EINVAL)
        r = parse_size(number, bytes);
    else if (r >= 0 && __builtin_mul_overflow(mib, MIB, bytes))
        r = -ERANGE;

    if (r == -ERANGE || (r >= 0 && *bytes > INT64_MAX))
        return node_problem(reader, node, "'%s' is out of range", text);
    if (r < 0 || *bytes % MIB != 0)
        return node_problem(reader, node, "'%s' is not a whole number of MiB, 0 or more", text);
    return 0;
}

static int read_version(LimitSetReader *reader, const xmlNode *node, size_t offset) {
    char text[64] = "";
    uint64_t version;

    int r = read_text(reader, node, text, sizeof text);
    if (r >= 0 && (parse_u64(text, &version) < 0 || version != 1))
        return node_problem(reader, node, "'%s' is not 1, the only version there is", text);
    return r;
}

static int refuse_unknown(LimitSetReader *reader, const xmlNode *node, const Element *elements) {
    const char *nearest = TEXT_NEAREST((const char *) node->name, elements, SIZE_MAX, name, SLIPS_MAX);

    if (nearest)
        return node_problem(reader, node, "unknown element; did you mean %s?", nearest);
    return node_problem(reader, node, "unknown element in %s", (const char *) node->parent->name);
}

/* In any order: Android's own reader does not insist on the schema's. */
static int read_children(LimitSetReader *reader, const xmlNode *parent, const Element *elements) {
    unsigned seen = 0;

    for (const xmlNode *node = parent->children; node; node = node->next) {
        if (is_text(node) && !xmlIsBlankNode(node)) {
            const char *text = (const char *) node->content;

            text += strspn(text, BLANKS);
            return node_problem(reader, parent, "has the stray text '%.*s'",
                                (int) MIN(strcspn(text, "\n"), (size_t) 40), text);
        }
        if (node->type != XML_ELEMENT_NODE)
            continue;

        const Element *e = elements;
        while (e->name && !strcaseeq(e->name, (const char *) node->name))
            e++;
        if (!e->name)
            return refuse_unknown(reader, node, elements);
        if ((seen & 1U << (e - elements)) && !e->repeats)
            return node_problem(reader, node, "is given twice");
        seen |= 1U << (e - elements);

        int r = e->read(reader, node, e->offset);
        if (r < 0)
            return r;
    }

    for (const Element *e = elements; e->name; e++)
        if (!(seen & 1U << (e - elements)) && !e->optional)
            return node_problem(reader, parent, "lacks %s", e->name);
    return 0;
}

static int read_set(LimitSetReader *reader, const xmlNode *node, size_t offset) {
    static const Element elements[] = {
        { "minimumRequiredMemTotal", read_size, offsetof(LimitSet, min_total) },
        { "maximumAllowedMemTotal", read_size, offsetof(LimitSet, max_total), .optional = true },
        { "memVisible", read_size, offsetof(LimitSet, mem_visible) },
        { "memNotVisible", read_size, offsetof(LimitSet, mem_not_visible) },
        { "swapVisible", read_size, offsetof(LimitSet, swap_visible) },
        { "swapNotVisible", read_size, offsetof(LimitSet, swap_not_visible) },
        { 0 },
    };
    LimitSet *set = &reader->current;

    *set = (LimitSet){ .max_total = UINT64_MAX };
    int r = read_children(reader, node, elements);
    if (r >= 0 && set->min_total <= reader->mem_total && reader->mem_total <= set->max_total &&
        (!reader->found || set->min_total >= reader->chosen.min_total)) {
        reader->chosen = *set;
        reader->found = true;
    }
    return r;
}

static int read_list(LimitSetReader *reader, const xmlNode *node, size_t offset) {
    static const Element elements[] = { { "limitSet", read_set, .repeats = true }, { 0 } };

    return read_children(reader, node, elements);
}

static int read_root(LimitSetReader *reader, const xmlNode *node) {
    static const Element elements[] = { { "version", read_version }, { "configList", read_list }, { 0 } };

    if (!strcaseeq((const char *) node->name, "MemoryLimiterConfig"))
        return node_problem(reader, node, "the outermost element must be MemoryLimiterConfig");
    return read_children(reader, node, elements);
}

/* Entities can read files and grow without bound, so the parser stops before it has seen any. */
static void on_doctype(void *context, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id) {
    xmlParserCtxt *parser = context;
    LimitSetReader *reader = parser->_private;

    problem_set(reader->problem, -EINVAL, "%s:%ld: DOCTYPE: not allowed in this file", reader->file,
                parser->input->line + reader->skipped_lines);
    reader->refused = true;
    xmlStopParser(parser);
}

#if LIBXML_VERSION >= 21200
typedef const xmlError ParserError;
#else
typedef xmlError ParserError;
#endif

static void on_error(void *context, ParserError *error) {
    const xmlParserCtxt *parser = context;
    const char *message = error->message ?: "not well-formed";
    LimitSetReader *reader = parser->_private;

    if (error->level != XML_ERR_FATAL)
        return;
    problem_set(reader->problem, -EINVAL, "%s:%ld: %.80s: %.*s", reader->file,
                error->line + reader->skipped_lines, parser->node ? (const char *) parser->node->name : "XML",
                (int) strcspn(message, "\n"), message);
    reader->refused = true;
}

/* Only comments have a use for more than ASCII. Without it, no encoding that a file declares can matter. */
static void reduce_to_ascii(char *text) {
    for (char *p = text; *p; p++)
        if (startswith(p, "\xc2\xa0")) /* a no-break space */
            p[0] = p[1] = ' ';
        else if (*p & 0x80)
            *p = '?';
}

/* A value can hold a ">" but no "<", so this counts up to the next tag. */
static int check_attributes(const LimitSetReader *reader, const char *text) {
    long line = 1 + reader->skipped_lines;
    unsigned n = 0;

    for (const char *p = text; *p; p++) {
        line += *p == '\n';
        if (*p == '<')
            n = 0;
        else if (*p == '=' && strspn(p + 1 + strspn(p + 1, BLANKS), "\"'") > 0 && ++n > ATTRIBUTES_MAX)
            return problem_set(reader->problem, -EINVAL,
                               "%s:%ld: XML: an element has more than %d attributes", reader->file, line,
                               ATTRIBUTES_MAX);
    }
    return 0;
}

int limit_set_choose(const char *file, const char *text, uint64_t mem_total, LimitSet *ret,
                     Problem *problem) {
    LimitSetReader reader = { .file = file, .problem = problem, .mem_total = mem_total };

    /* XML allows nothing before its declaration, but editors and here-documents put blank lines there. */
    for (; *text && strchr(BLANKS, *text); text++)
        reader.skipped_lines += *text == '\n';
    if (!*text)
        return problem_set(problem, -EINVAL, "%s:1: MemoryLimiterConfig: the file is empty", file);

    int r = check_attributes(&reader, text);
    if (r < 0)
        return r;

    _cleanup_free_ char *ascii = strdup(text);
    _cleanup_(xmlFreeParserCtxtp) xmlParserCtxt *parser = xmlNewParserCtxt();
    if (!ascii || !parser)
        return problem_set(problem, -ENOMEM, "%s: %m", file);
    reduce_to_ascii(ascii);
    parser->_private = &reader;
    parser->sax->internalSubset = on_doctype;
    parser->sax->serror = on_error;

    _cleanup_(xmlFreeDocp) xmlDoc *document =
        xmlCtxtReadMemory(parser, ascii, (int) strlen(ascii), NULL, NULL,
                          XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES);
    const xmlNode *root = document ? xmlDocGetRootElement(document) : NULL;
    if (reader.refused || !root)
        return problem_set(problem, -EINVAL, "%s:1: XML: not well-formed", file);

    r = read_root(&reader, root);
    if (r < 0)
        return r;
    *ret = reader.chosen;
    return reader.found;
}
