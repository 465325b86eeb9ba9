# A script: writes the bytes of LIBRARY to OUTPUT, as the array of clock_shift.h.

file(READ ${LIBRARY} hex HEX)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
file(WRITE ${OUTPUT} "#include \"common/os/linux/clock_shift/clock_shift.h\"

const unsigned char mcl_clock_shift_library[] = {${bytes}};
const size_t mcl_clock_shift_library_size = sizeof mcl_clock_shift_library;
")
