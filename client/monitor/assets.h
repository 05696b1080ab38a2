/* The files of the web page, held in the program. Any thread. */
#pragma once

struct asset {
    const char *path, *type;
    const char *text;
};

/* NULL if there is no such file. */
const struct asset *assets_find(const char *path);
