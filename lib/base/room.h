/* Scratch memory that grows to fit the largest job, and is then reused. */
#ifndef DSTC_BASE_ROOM_H
#define DSTC_BASE_ROOM_H

#include "base/arena.h"

/* Starts as all zeros. */
typedef struct dstc_room {
    dstc_arena arena;
    char *data;
    size_t capacity, used;
} dstc_room;

/* A job lays its arrays out with DSTC_PLACE() inside `do { ... } while (dstc_room_grew(room))`, and
 * then checks arena.failed. The arrays are aligned, and hold what the last job left. */
static inline void *dstc_room_place(dstc_room *room, size_t bytes)
{
    enum { VECTOR = 64 };
    const size_t start = room->used;
    room->used += (bytes / VECTOR + 2) * VECTOR; /* a kernel may read a vector past the end */
    return room->used <= room->capacity ? room->data + start : NULL;
}

#define DSTC_PLACE(room, type, count) ((type *)dstc_room_place(room, (count) * sizeof(type)))

static inline bool dstc_room_grew(dstc_room *room)
{
    const size_t needed = room->used;
    room->used = 0;
    if (needed <= room->capacity)
        return false;
    dstc_arena_free(&room->arena);
    room->arena = (dstc_arena){0};
    room->data = DSTC_TAKE(&room->arena, char, needed);
    room->capacity = room->data ? needed : 0;
    return room->data != NULL;
}

#endif
