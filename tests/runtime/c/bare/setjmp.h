/* Clang's intrin.h asks for this. */
typedef long long jmp_buf[32];
