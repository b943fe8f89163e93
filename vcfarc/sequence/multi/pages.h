/* Memory for large tables that are used at random. */
#ifndef VCFARC_PAGES_H
#define VCFARC_PAGES_H

#include <stdint.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

/* As calloc, but on huge pages where there are any: faults would cost more than the lookups. */
static inline void *zeroed_table(size_t size) {
    char *table = calloc(size, 1);
#ifdef MADV_HUGEPAGE
    size_t skipped = -(uintptr_t)table & 4095;
    if (table && size >= 4 << 20) madvise(table + skipped, size - skipped, MADV_HUGEPAGE);
#endif
    return table;
}

#endif
