# cmake -DFROM=file -DTO=file.inc -P embed.cmake: a file's bytes, as the items of a C array.
file(READ "${FROM}" digits HEX)
string(REGEX REPLACE "(..)" "0x\\1,\n" items "${digits}")
file(WRITE "${TO}" "${items}")
