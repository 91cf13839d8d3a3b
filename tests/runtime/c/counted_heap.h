#ifndef COUNTED_HEAP_H
#define COUNTED_HEAP_H

#include <stddef.h>

/* The linker sends the library's calls here. */
static volatile int heap_calls, heap_is_full;
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), __real_free(void *);
void *__wrap_malloc(size_t bytes) {
    return heap_calls++, heap_is_full ? NULL : __real_malloc(bytes);
}
void *__wrap_calloc(size_t n, size_t bytes) {
    return heap_calls++, heap_is_full ? NULL : __real_calloc(n, bytes);
}
void __wrap_free(void *block) { heap_calls++, __real_free(block); }

#endif
