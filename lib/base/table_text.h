/* Reads a text file as rows of cells, however an editor or a spreadsheet saved it: with a
 * byte-order mark, in UTF-16, with any line ending, and with spaces, tabs, commas or semicolons
 * between cells. A # starts a comment. */
#ifndef DSTC_BASE_TABLE_TEXT_H
#define DSTC_BASE_TABLE_TEXT_H

#include "base/arena.h"
#include "base/error.h"

enum { DSTC_MAX_CELLS = 80 };

typedef struct dstc_table_text {
    char *next;
    unsigned line; /* of the last row, from 1 */
    size_t count;  /* past DSTC_MAX_CELLS they are counted but not kept */
    char *cells[DSTC_MAX_CELLS];
} dstc_table_text;

dstc_status dstc_table_text_open(dstc_table_text *table, const char *path, dstc_arena *arena,
                                 dstc_error *why);

/* Moves to the next row that has cells. False at the end. */
bool dstc_table_text_next(dstc_table_text *table);

#endif
