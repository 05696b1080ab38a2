"""Subscribers to a daemon, as many and as ill-behaved as a lab's can be."""
import contextlib
import pathlib
import threading

import zmq


def resources(pid):
    """A process's resident memory in MB, and its number of descriptors."""
    pages = int(pathlib.Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * 4096 / 1e6, len(list(pathlib.Path(f"/proc/{pid}/fd").iterdir()))


def subscribe(context, address, topic="", **options):
    socket = context.socket(zmq.SUB)
    for name, value in options.items():
        setattr(socket, name, value)
    socket.connect(address)
    socket.subscribe(topic)
    return socket


@contextlib.contextmanager
def crowd(daemon):
    """Twenty subscribers: 18 that read, one that is frozen, and one that keeps reconnecting.

    Gives the counts of messages read and of reconnections, which rise while it lasts.
    """
    address = daemon.do("hello")["data"]
    counts = {"read": 0, "reconnections": 0}
    leaving = threading.Event()

    def read():
        poller = zmq.Poller()
        for _ in range(18):
            poller.register(subscribe(daemon.context, address), zmq.POLLIN)
        with subscribe(daemon.context, address, rcvhwm=1, rcvbuf=1024):
            while not leaving.is_set():
                for socket, _ in poller.poll(50):
                    socket.recv_multipart()
                    counts["read"] += 1
        for socket, _ in poller.sockets:
            socket.close()

    def reconnect():
        while not leaving.is_set():
            with subscribe(daemon.context, address) as socket:
                socket.poll(50)
            counts["reconnections"] += 1
            if counts["reconnections"] % 20 == 0:
                daemon.do("history")

    threads = [threading.Thread(target=body) for body in (read, reconnect)]
    for thread in threads:
        thread.start()
    try:
        yield counts
    finally:
        leaving.set()
        for thread in threads:
            thread.join()
