cdef extern from "vcfarc/sequence/multi/pages.h" nogil:
    void* zeroed_table(size_t size)
