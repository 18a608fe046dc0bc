/* Fortran has no statement that asks for memory. See caches.f90. */

#include <stddef.h>

enum { values_in_line = 8 };

void pyhst_prefetch(const double *values, int count) {
    for (int i = 0; i < count; i += values_in_line) __builtin_prefetch(values + i);
}

/* Each listed item has `width` values. Narrow ones come in runs, so that a few share a line. */
void pyhst_prefetch_listed(const double *values, const int *listed, int count, int offset, int width) {
    const int step = width > 2 ? 1 : values_in_line / (2 * width);
    for (int i = 0; i < count; i += step) __builtin_prefetch(values + (ptrdiff_t)width * (listed[i] + offset));
}
