"""A decimal's *code*: an integer that rises with it and skips what its notation cannot say.

With `places` decimals and `digits` significant ones, the value m * 10**(e - places), where m has
at most `digits` digits and e is least, has the code m + e * 9 * 10**(digits - 1).
A negative value has the complement of its magnitude's code, so that "-0" has one too.
"""

from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t power_of_ten(int exponent) noexcept nogil:
    cdef uint64_t power = 1
    cdef int _
    for _ in range(exponent):
        power *= 10
    return power


cdef inline int64_t ratio_code(int64_t above, int64_t below, int places, uint64_t limit) noexcept nogil:
    """The code nearest to a ratio, ties to even; `limit` is 10**digits. 0 if it is out of range."""
    if above <= 0 or below <= 0 or below >> 56:
        return 0
    cdef uint64_t whole = above // below, rest = above % below
    while places and whole < limit // 10:
        if places >= 3 and whole < limit // 1000 and below >> 50 == 0:
            whole, rest, places = 1000 * whole + 1000 * rest // below, 1000 * rest % below, places - 3
        else:
            whole, rest, places = 10 * whole + 10 * rest // below, 10 * rest % below, places - 1
    whole += 2 * rest + (whole & 1) > <uint64_t>below
    return whole + places * (limit - limit // 10)
