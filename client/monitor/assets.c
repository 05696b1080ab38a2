#include "client/monitor/assets.h"

#include <string.h>

#include "lib/base/macros.h"

/* Defines `name` as the text of a file, which rules.mk makes a prerequisite of this one. */
#define EMBED(name, file)      \
    extern const char(name)[]; \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" file "\"\n.byte 0\n.popsection")

EMBED(asset_index, "client/monitor/page/index.html");
EMBED(asset_style, "client/monitor/page/monitor.css");
EMBED(asset_script, "client/monitor/page/monitor.js");
EMBED(asset_charts, "client/monitor/page/charts.js");
EMBED(asset_dygraph_style, DYGRAPHS "/dygraph.min.css");
EMBED(asset_dygraph, DYGRAPHS "/dygraph.min.js");

static const struct asset assets[] = {
    {"/", "text/html; charset=utf-8", asset_index},
    {"/monitor.css", "text/css; charset=utf-8", asset_style},
    {"/monitor.js", "text/javascript; charset=utf-8", asset_script},
    {"/charts.js", "text/javascript; charset=utf-8", asset_charts},
    {"/dygraph.css", "text/css; charset=utf-8", asset_dygraph_style},
    {"/dygraph.js", "text/javascript; charset=utf-8", asset_dygraph},
};

const struct asset *assets_find(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(assets); i++)
        if (strcmp(path, assets[i].path) == 0)
            return &assets[i];
    return NULL;
}
