#pragma once

#define GCLAMP_VERSION "1.0.0"
