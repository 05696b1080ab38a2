/* What the writer and the reader of a run's NWB file agree on. See docs/files.md. */
#pragma once

enum { NWB_LAYOUT = 1 };

#define NWB_LAYOUT_ATTRIBUTE "gclamp_layout"
#define NWB_POTENTIAL "/acquisition/membrane_potential"
#define NWB_CURRENT "/stimulus/presentation/command_current"
#define NWB_CONDUCTANCE_PREFIX "conductance_"
#define NWB_ELECTRODE "/general/intracellular_ephys/electrode"
#define NWB_GAPS "/intervals/invalid_times"
#define NWB_EVENTS "/analysis/gclamp_events"
