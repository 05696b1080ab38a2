/* Compressed size as a relative measure of entropy (Zbili & Rama 2021). Any thread. */
#pragma once

#include "lib/info/graded.h"
#include "lib/info/grey.h"

/* Bytes a pixel, of the image and of its transpose. Never bits. */
struct png_rate {
    double signal, noise;
};

/* Scales from the least and greatest value to 0 and 255, or to 0 and 1, rounding to the nearest. */
struct grey png_rate_image(const struct graded *signal, bool binary);
/* Appends the two images to `pngs` if it is not NULL. */
struct png_rate png_rate_measure(const struct grey *image, struct buffer pngs[2]);
