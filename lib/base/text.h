/* Numbers to and from text with a decimal point, whatever the program's locale; and JSON. */
#ifndef DSTC_BASE_TEXT_H
#define DSTC_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* As strtod(). */
double dstc_read_real(const char *text, char **end);

/* A string that grows. Starts as all zeros; free() its data. */
typedef struct dstc_text {
    char *data;
    size_t length, capacity;
    bool failed;
} dstc_text;

void dstc_text_add(dstc_text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Each adds one value to JSON text, with the comma that it needs. `key` is NULL inside a list. */
void dstc_json_open(dstc_text *json, const char *key, char bracket);
void dstc_json_close(dstc_text *json, char bracket);
void dstc_json_number(dstc_text *json, const char *key, double value); /* null unless finite */
void dstc_json_bool(dstc_text *json, const char *key, bool value);
void dstc_json_string(dstc_text *json, const char *key, const char *value);

#endif
