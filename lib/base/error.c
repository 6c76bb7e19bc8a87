#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

const char *dstc_version(void)
{
    return DSTC_VERSION;
}

void dstc_explain(dstc_error *why, const char *format, ...)
{
    if (!why)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why->message, sizeof why->message, format, arguments);
    va_end(arguments);
    for (char *c = why->message; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = ' ';
}
