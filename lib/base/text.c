#include "base/text.h"

#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Qt flowgraphs set the user's locale, in which 0.5 may be written 0,5. */
static locale_t enter_c_locale(void)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

static void leave_c_locale(locale_t earlier)
{
    if (earlier)
        freelocale(uselocale(earlier));
}

double dstc_read_real(const char *text, char **end)
{
    locale_t earlier = enter_c_locale();
    const double value = strtod(text, end);
    leave_c_locale(earlier);
    return value;
}

static bool reserve(dstc_text *text, size_t more)
{
    if (text->length + more < text->capacity)
        return true;
    const size_t capacity = 2 * (text->length + more + 1);
    char *data = realloc(text->data, capacity);
    if (!data)
        return false;
    text->data = data;
    text->capacity = capacity;
    return true;
}

void dstc_text_add(dstc_text *text, const char *format, ...)
{
    locale_t earlier = enter_c_locale();
    va_list arguments;
    va_start(arguments, format);
    const int more = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (more >= 0 && reserve(text, (size_t)more)) {
        va_start(arguments, format);
        vsnprintf(text->data + text->length, (size_t)more + 1, format, arguments);
        va_end(arguments);
        text->length += (size_t)more;
    } else {
        text->failed = true;
    }
    leave_c_locale(earlier);
}

static void begin_value(dstc_text *json, const char *key)
{
    if (json->length && json->data[json->length - 1] != '{' && json->data[json->length - 1] != '[')
        dstc_text_add(json, ", ");
    if (key)
        dstc_text_add(json, "\"%s\": ", key);
}

void dstc_json_open(dstc_text *json, const char *key, char bracket)
{
    begin_value(json, key);
    dstc_text_add(json, "%c", bracket);
}

void dstc_json_close(dstc_text *json, char bracket)
{
    dstc_text_add(json, "%c", bracket);
}

void dstc_json_number(dstc_text *json, const char *key, double value)
{
    begin_value(json, key);
    if (isfinite(value))
        dstc_text_add(json, "%.12g", value);
    else
        dstc_text_add(json, "null");
}

void dstc_json_bool(dstc_text *json, const char *key, bool value)
{
    begin_value(json, key);
    dstc_text_add(json, value ? "true" : "false");
}

void dstc_json_string(dstc_text *json, const char *key, const char *value)
{
    begin_value(json, key);
    dstc_text_add(json, "\"");
    for (const unsigned char *c = (const unsigned char *)value; *c; c++)
        dstc_text_add(json, *c < ' ' || *c == '"' || *c == '\\' ? "\\u%04x" : "%c", *c);
    dstc_text_add(json, "\"");
}
