"""A private Ray behind a process of its own, so that a solve waits neither for its start nor for its end."""

import os
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from runner import cluster, system
from runner.islands.actors import Actors, Mailbox
from runner.islands.transport import Lost

_NICENESS = 10  # starting Ray must not slow the search that is going on meanwhile
_PATIENCE = 60.0  # seconds; any long wait will do


class Relay(Mailbox):
    def __init__(self, islands: int, cpus: int) -> None:
        super().__init__()
        self.process, self.connection = system.spawn(__name__, islands, cpus)
        self.outbox: SimpleQueue[tuple | None] = SimpleQueue()
        self.open: dict[int, int] = {}  # each slot's latest call
        self.common: bytes | None = None
        self.failure: Lost | None = None
        self.threads = [threading.Thread(target=work, daemon=True) for work in (self._write, self._read)]
        for thread in self.threads:
            thread.start()

    def send(self, slot: int, number: int, call: bytes, common: bytes | None) -> None:
        self.open[slot] = number
        if common and common is not self.common:
            self.common = common
            self.outbox.put(("common", common))
        self.outbox.put(("send", slot, number, call, bool(common)))
        if self.failure:
            self.replies.put((slot, number, self.failure))

    def kill(self, slot: int) -> None:
        self.outbox.put(("kill", slot))

    def close(self) -> None:
        """Ray's processes are swept away once the relay is gone."""
        self.process.kill()
        self.process.wait()
        self.outbox.put(None)
        for thread in self.threads:
            thread.join()
        self.connection.close()

    def _write(self) -> None:
        with suppress(OSError):
            while message := self.outbox.get():
                self.connection.send(message)

    def _read(self) -> None:
        reply = None
        with suppress(EOFError, OSError):
            while not isinstance(reply := self.connection.recv(), Lost):
                self.replies.put(reply)
        self.failure = reply if isinstance(reply, Lost) else Lost("the process that holds Ray has ended")
        for slot, number in list(self.open.items()):
            self.replies.put((slot, number, self.failure))


def main() -> None:
    connection, islands, cpus = system.parent(), int(sys.argv[2]), int(sys.argv[3])
    os.nice(_NICENESS)
    try:
        with cluster.connected(None, cpus):
            actors = Actors(islands)
            threading.Thread(target=_forward, args=[actors, connection], daemon=True).start()
            with suppress(EOFError, OSError):
                _serve(actors, connection)
            os._exit(0)  # the solve is gone, and the sweeper is quicker than Ray's own shutdown
    except Exception as error:
        connection.send(Lost(f"Ray did not start: {cluster.cause_of(error)}"))


def _serve(actors: Actors, connection: Connection) -> None:
    common = None
    while True:
        match connection.recv():
            case "common", common:
                pass
            case "send", slot, number, call, with_common:
                actors.send(slot, number, call, common if with_common else None)
            case "kill", slot:
                actors.kill(slot)


def _forward(actors: Actors, connection: Connection) -> None:
    while True:
        for reply in actors.receive(_PATIENCE):
            connection.send(reply)
