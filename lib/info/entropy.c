#include "lib/info/entropy.h"

double entropy_table[ENTROPY_TABLE_SIZE];

__attribute__((constructor)) static void fill_table(void)
{
    for (int n = 2; n < ENTROPY_TABLE_SIZE; n++)
        entropy_table[n] = n * log2(n);
}
