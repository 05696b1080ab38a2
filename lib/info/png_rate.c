#include "lib/info/png_rate.h"

#include <gsl/gsl_statistics_double.h>

#include "lib/base/mem.h"

struct grey png_rate_image(const struct graded *signal, bool binary)
{
    size_t count = signal->rows * signal->columns;
    struct grey image = {mem_alloc(count, 1), signal->rows, signal->columns, binary};
    double least, most, white = binary ? 1 : 255;
    gsl_stats_minmax(&least, &most, signal->values, 1, count);
    double half_range = most / 2 - least / 2;
    for (size_t i = 0; half_range > 0 && i < count; i++)
        image.pixels[i] = (uint8_t)lround((signal->values[i] / 2 - least / 2) / half_range * white);
    return image;
}

static double bytes_per_pixel(const struct grey *image, struct buffer *kept)
{
    struct buffer png = {0};
    grey_encode(image, &png);
    double rate = (double)png.size / (double)(image->rows * image->columns);
    if (kept)
        buffer_append(kept, png.data, png.size);
    buffer_free(&png);
    return rate;
}

struct png_rate png_rate_measure(const struct grey *image, struct buffer pngs[2])
{
    struct grey turned = grey_transposed(image);
    struct png_rate rate = {bytes_per_pixel(image, pngs),
                            bytes_per_pixel(&turned, pngs ? pngs + 1 : NULL)};
    grey_free(&turned);
    return rate;
}
