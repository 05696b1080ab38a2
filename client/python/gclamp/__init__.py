"""Scripts a gclamp daemon: run protocols, follow them live, and load what they saved."""
from .daemon import Daemon, connect
from .errors import DaemonGone, Denied, GapError, GclampError, InputError, RunFailed
from .request import Protocol, Waveform
from .run import Run, Spikes
from .saved import SavedRun, Trace, load

__version__ = "1.0.0"
__all__ = ["Daemon", "DaemonGone", "Denied", "GapError", "GclampError", "InputError", "Protocol",
           "Run", "RunFailed", "SavedRun", "Spikes", "Trace", "Waveform", "connect", "load"]
