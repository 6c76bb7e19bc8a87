#include "base/table_text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_BYTES = 16 << 20 };

static char plain_character(unsigned point)
{
    if (point == 0xFEFF || point == 0xA0) /* byte-order mark, no-break space */
        return ' ';
    if (point == 0x2212)
        return '-';
    return point && point < 0x80 ? (char)point : '?';
}

/* Only comments may hold more than ASCII, so all is brought down to it, in place. */
static void to_ascii(unsigned char *text, size_t size)
{
    const bool little = size > 1 && (text[1] == 0 || (text[0] == 0xFF && text[1] == 0xFE));
    const bool big = size > 1 && (text[0] == 0 || (text[0] == 0xFE && text[1] == 0xFF));
    size_t length = 0;
    for (size_t i = 0; i < size; i++) {
        unsigned point = text[i];
        if (little || big) {
            point = (unsigned)text[i + !little] | (unsigned)text[i + little] << 8;
            i++;
        } else if (point >= 0xC0 && point < 0xF0 && (text[i + 1] & 0xC0) == 0x80) {
            const bool longer = point >= 0xE0 && (text[i + 2] & 0xC0) == 0x80;
            point = (point & (longer ? 0x0F : 0x1F)) << 6 | (text[++i] & 0x3F);
            point = longer ? point << 6 | (text[++i] & 0x3F) : point;
        }
        text[length++] = (unsigned char)plain_character(point);
    }
    text[length] = '\0';
}

dstc_status dstc_table_text_open(dstc_table_text *table, const char *path, dstc_arena *arena,
                                 dstc_error *why)
{
    /* Looked at first, since opening a pipe would wait for a writer. */
    struct stat facts;
    const bool found = stat(path, &facts) == 0;
    if (found && (!S_ISREG(facts.st_mode) || facts.st_size > MAX_BYTES))
        return dstc_fail(why, "%.200s is not a plain file of at most %d MiB. Check the path.", path,
                         MAX_BYTES >> 20);
    FILE *stream = found ? fopen(path, "rb") : NULL;
    if (!stream) {
        dstc_explain(why, "cannot read %.200s: %s. Check the path.", path, strerror(errno));
        return DSTC_IO_ERROR;
    }
    unsigned char *text = DSTC_TAKE(arena, unsigned char, (size_t)facts.st_size + 3);
    const size_t size = text ? fread(text, 1, (size_t)facts.st_size, stream) : 0;
    fclose(stream);
    if (!text)
        return dstc_no_memory(why);
    to_ascii(text, size);
    *table = (dstc_table_text){.next = (char *)text};
    return DSTC_OK;
}

bool dstc_table_text_next(dstc_table_text *table)
{
    for (table->count = 0; !table->count && *table->next;) {
        char *line = table->next, *end = line + strcspn(line, "\r\n");
        table->next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        table->line++;
        line[strcspn(line, "#")] = '\0';
        if (strncmp(line + strspn(line, " "), "sep=", 4) == 0) /* Excel's hint */
            continue;
        /* Where semicolons part the cells, a comma is a decimal point. */
        const bool decimal_comma = strchr(line, ';') != NULL;
        for (char *comma = strchr(line, ','); decimal_comma && comma; comma = strchr(comma, ','))
            *comma = '.';
        char *rest = NULL;
        for (char *cell = strtok_r(line, " \t,;\"()\x1a", &rest); cell;
             cell = strtok_r(NULL, " \t,;\"()\x1a", &rest))
            if (table->count++ < DSTC_MAX_CELLS)
                table->cells[table->count - 1] = cell;
    }
    return table->count > 0;
}
