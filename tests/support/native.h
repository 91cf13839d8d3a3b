#ifndef SUPPORT_H
#define SUPPORT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                     \
    do {                                                                     \
        if (!(condition)) {                                                  \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
            abort();                                                         \
        }                                                                    \
    } while (0)

/* The file's bytes, after `offset` others, in a block that ends with them. */
static inline unsigned char *read_file(const char *path, size_t offset, size_t *bytes) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *bytes = (size_t)ftell(file);
    rewind(file);
    unsigned char *block = (unsigned char *)malloc(offset + *bytes);
    CHECK(fread(block + offset, 1, *bytes, file) == *bytes);
    fclose(file);
    return block;
}

#endif
