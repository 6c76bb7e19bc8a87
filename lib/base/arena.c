#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

void *dstc_arena_take(dstc_arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    void *piece = NULL;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2 ||
        posix_memalign(&piece, ALIGNMENT, ALIGNMENT + bytes) != 0) {
        arena->failed = true;
        return NULL;
    }
    *(void **)piece = arena->last;
    arena->last = piece;
    return memset((char *)piece + ALIGNMENT, 0, bytes);
}

void dstc_arena_free(dstc_arena *arena)
{
    /* The arena may itself live in one of its pieces. */
    void *piece = arena->last;
    arena->last = NULL;
    while (piece) {
        void *earlier = *(void **)piece;
        free(piece);
        piece = earlier;
    }
}
