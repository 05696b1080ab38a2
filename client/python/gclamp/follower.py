"""A run's messages in order, with each gap mended from the daemon's history or else raised."""
import contextlib
from collections.abc import Iterator

from .errors import GapError, Json, refusal
from .link import Link


class _Follower:
    def __init__(self, link: Link, daemon: str, run: int, topic: str | None, whole: bool) -> None:
        self._link, self._daemon, self._run = link, daemon, run
        self._topic, self._whole = topic, whole
        self._seen: dict[str, int] = {}  # the last seq of each topic; empty until it has joined

    def take(self, message: Json) -> Iterator[Json]:
        """What a message from the stream brings, and whatever it shows to be missing."""
        self._link.check(self._daemon, message)
        topic = message["topic"]
        if not self._seen:
            yield from self._join(message["run"])
        elif self._shows_gap(message):
            yield from self._mend()
        if topic != "status" and message["seq"] > self._seen[topic]:
            if message.get("event") == "run_saved" and self._topic == "estimate":
                yield from self._mend_last_estimates()
            self._seen[topic] = message["seq"]
            yield message

    def _shows_gap(self, message: Json) -> bool:
        topic = message["topic"]
        if topic != "status" and message["seq"] > self._seen[topic] + 1:
            return True
        return bool(topic != "event" and message["event_seq"] > self._seen["event"])

    def _join(self, present_run: int) -> list[Json]:
        history = self._history(run=self._run)
        events = history["events"]
        if present_run > self._run and not any(event["run"] == self._run for event in events):
            raise GapError(f"the daemon no longer remembers run {self._run}; load its folder")
        names = [event["event"] for event in events]
        if "run_start" in names:
            since_start = events[names.index("run_start"):]
            self._require(since_start[-1]["seq"] - since_start[0]["seq"] + 1 - len(since_start))
        else:
            self._require(names.count("run_end"))
        return self._advance(history)

    def _mend(self) -> list[Json]:
        history = self._history(after=self._seen["event"])
        self._require(history["seq"]["event"] - self._seen["event"] - len(history["events"]))
        self._require_estimates(history)
        return self._advance(history)

    def _mend_last_estimates(self) -> list[Json]:
        """No later estimate reveals the loss of a run's last ones."""
        history = self._history(run=self._run)
        if self._link.call("status")["run"] != self._run:
            return []
        self._require_estimates(history)
        return self._new_estimates(history)

    def _history(self, **members: int) -> Json:
        history = self._link.call("history", **members)
        self._link.check(self._daemon, history)
        return history

    def _new_estimates(self, history: Json) -> list[Json]:
        return [e for e in history["estimates"] if e["seq"] > self._seen.get("estimate", 0)]

    def _advance(self, history: Json) -> list[Json]:
        messages = list(history["events"])
        if self._topic == "spikes" and history["spikes"]:
            messages.append(history["spikes"])
        if self._topic == "estimate":
            messages += self._new_estimates(history)
        self._seen.update(history["seq"])
        return messages

    def _require(self, lost_events: int) -> None:
        if lost_events > 0 and self._whole:
            raise GapError(f"the daemon no longer has all the events of run {self._run}; they are "
                           "in its recording")

    def _require_estimates(self, history: Json) -> None:
        sent = history["seq"]["estimate"] - self._seen["estimate"]
        lost = sent - len(self._new_estimates(history))
        if self._topic == "estimate" and lost > 0:
            raise GapError(f"{lost} estimates were lost, and the daemon no longer has them; each "
                           "block's final result is in the summary")


def follow(link: Link, daemon: str, run: int, topic: str | None,
           whole: bool = True) -> Iterator[Json]:
    """The events of a run up to run_saved, and one more topic. Unless `whole`, some may lack."""
    follower = _Follower(link, daemon, run, topic, whole)
    with contextlib.closing(link.listen("event", *([topic] if topic else []))) as stream:
        for heard in stream:
            for message in follower.take(heard):
                if message["run"] != run:
                    continue
                saved = message.get("event") == "run_saved"
                if saved and message.get("error"):
                    raise refusal(message)
                yield message
                if saved:
                    return
