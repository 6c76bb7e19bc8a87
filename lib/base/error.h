/* Filling in a dstc_error. */
#ifndef DSTC_BASE_ERROR_H
#define DSTC_BASE_ERROR_H

#include <gr-dstc/base.h>

/* Longer messages are cut, and control characters become spaces, so that it stays one line. */
void dstc_explain(dstc_error *why, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Macros, so that a static analyser sees the status. */
#define dstc_fail(why, ...) (dstc_explain(why, __VA_ARGS__), DSTC_BAD_INPUT)
#define dstc_no_memory(why)                                                                        \
    (dstc_explain(why, "out of memory. Use a smaller code or fewer threads."), DSTC_NO_MEMORY)

/* Returns from the calling function unless the call succeeds. */
#define DSTC_TRY(call)                                                                             \
    do {                                                                                           \
        const dstc_status tried = (call);                                                          \
        if (tried != DSTC_OK)                                                                      \
            return tried;                                                                          \
    } while (0)

#endif
