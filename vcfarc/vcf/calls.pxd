from libc.stdint cimport int64_t, uint8_t, uint32_t


cdef extern from "vcfarc/vcf/calls.h" nogil:
    int64_t scan_plain_calls(
        int level, const uint8_t* text, int64_t groups, const uint8_t* pattern,
        uint32_t* ones, uint32_t* dots,
    )
    void render_plain_calls(
        int level, uint8_t* text, int64_t groups, const uint8_t* pattern, const uint32_t* ones
    )
    bint make_pattern(uint8_t* pattern, int64_t ploidy, uint8_t mark)
