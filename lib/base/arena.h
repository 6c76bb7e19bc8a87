/* All the memory of one object: taken piece by piece, checked once, and freed at once. */
#ifndef DSTC_BASE_ARENA_H
#define DSTC_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as all zeros. */
typedef struct dstc_arena {
    void *last;
    bool failed; /* some piece could not be had */
} dstc_arena;

/* Zeroed, and aligned for the widest SIMD path. NULL if it fails. */
void *dstc_arena_take(dstc_arena *arena, size_t count, size_t size);
void dstc_arena_free(dstc_arena *arena);

#define DSTC_TAKE(arena, type, count) ((type *)dstc_arena_take(arena, count, sizeof(type)))

#endif
