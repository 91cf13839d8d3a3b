void *_aligned_malloc(size_t, size_t), _aligned_free(void *);
