"""Starts a local Ray instance in a child process, the relay, and passes all messages to the actors through it.

Ray takes seconds to start and to shut down. With the relay, a solve waits for neither.
"""

import os
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from runner import cluster, system
from runner.islands.actors import Actors, Mailbox
from runner.islands.transport import Lost, Reply

# The relay lowers its priority by this much, so that starting Ray does not slow the search that is already going on.
_NICENESS = 10
# Seconds for which the relay waits for a reply before it simply waits again.
_WAIT_SECONDS = 60.0


class Relay(Mailbox):
    """The main process's end of the connection to the relay, a child process that runs Ray.

    One thread writes to the relay and another reads from it, so that neither blocks the search.
    """

    def __init__(self, islands: int, cpus: int) -> None:
        super().__init__()
        self.process, self.connection = system.spawn(__name__, islands, cpus)
        self.outbox: SimpleQueue[tuple | None] = SimpleQueue()  # None tells the writing thread to end
        self.latest_calls: dict[int, int] = {}  # [actor's index]: the number of the latest message sent to it
        self.last_common: bytes | None = None
        self.failure: Lost | None = None  # once the relay has failed, this is the reply to every message
        self.threads = [threading.Thread(target=work, daemon=True) for work in (self._write, self._read)]
        for thread in self.threads:
            thread.start()

    def send(self, member: int, number: int, message: bytes, common: bytes | None) -> None:
        self.latest_calls[member] = number
        if common and common != self.last_common:
            self.last_common = common
            self.outbox.put(("common", common))
        self.outbox.put(("send", member, number, message, bool(common)))
        if self.failure:
            self.replies.put(Reply(member, number, self.failure))

    def kill(self, member: int) -> None:
        self.outbox.put(("kill", member))

    def close(self) -> None:
        """Kill the relay. A watchdog process then kills Ray's processes, which is quicker than Ray's own shutdown."""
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
        """Queue the actors' replies as the relay process forwards them, until it ends or reports that Ray failed.

        Then answer the latest message to each actor with `Lost`, so that nobody waits for a reply that cannot come.
        """
        failure = Lost("the process that holds Ray has ended")
        with suppress(EOFError, OSError):
            while True:
                received = self.connection.recv()
                if isinstance(received, Lost):
                    failure = received
                    break
                self.replies.put(received)
        self.failure = failure
        for member, number in list(self.latest_calls.items()):
            self.replies.put(Reply(member, number, failure))


def main() -> None:
    """Run the relay process: start Ray, and pass messages between the parent process and the actors."""
    connection = system.parent()
    islands, cpus = map(int, sys.argv[2:4])
    os.nice(_NICENESS)
    try:
        with cluster.connected(None, cpus):
            actors = Actors(islands)
            threading.Thread(target=_forward_replies, args=[actors, connection], daemon=True).start()
            with suppress(EOFError, OSError):
                _forward_messages(actors, connection)
            os._exit(0)  # the parent is gone; a watchdog process kills Ray faster than Ray would shut down
    except Exception as error:
        connection.send(Lost(f"Ray did not start: {cluster.cause_of(error)}"))


def _forward_messages(actors: Actors, connection: Connection) -> None:
    common = None
    while True:
        match connection.recv():
            case "common", new_common:
                common = new_common
            case "send", member, number, message, has_common:
                actors.send(member, number, message, common if has_common else None)
            case "kill", member:
                actors.kill(member)


def _forward_replies(actors: Actors, connection: Connection) -> None:
    while True:
        for reply in actors.receive(_WAIT_SECONDS):
            connection.send(reply)
