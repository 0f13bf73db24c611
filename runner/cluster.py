"""Starting a private Ray on loopback, or joining a cluster. No other module may import Ray before this has."""

import ipaddress
import logging
import os
import site
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from types import ModuleType

from instances import InputError
from instances.errors import located
from instances.formats.files import read_text
from results.holding import holding
from runner import machine, system
from runner.ray_internals import folder_option, import_ray, private_ray

_OBJECT_STORE = 200 * 2**20
_CONNECT_SECONDS = 5


@contextmanager
def connected(address: str | None, cpus: int) -> Iterator[None]:
    """Use the Ray that this process has, or join `address`, or start one with `cpus` and stop it after."""
    if is_connected():
        yield
        return
    with ExitStack() as stack:
        stack.enter_context(_environment_restored())
        ray = import_ray(loopback=address is None or _is_loopback(address))
        options: dict[str, object] = {"logging_level": logging.CRITICAL, "log_to_driver": False}
        # Workers import from the driver's folder first, and the user's may hold a solver.py of its own.
        with _one_thread(), holding(active=True) as hold:  # a Ray that is half started crashes when it is shut down
            if address is None:
                folder = stack.enter_context(_swept_folder())
                os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [_extra_path(), os.environ.get("PYTHONPATH")]))
                stack.enter_context(private_ray())
                stack.callback(ray.shutdown)
                local = {"num_cpus": cpus, "num_gpus": 0, "object_store_memory": _OBJECT_STORE}
                with chdir(folder):
                    ray.init(address="local", include_dashboard=False, **local, **folder_option(folder), **options)
            else:
                stack.callback(ray.shutdown)
                with chdir(machine.ROOT), _stderr_dropped():
                    _join(ray, address, options)
        if hold.signalled:
            raise KeyboardInterrupt
        yield


def check_system() -> None:
    if not system.SUPPORTED:
        raise InputError("suites and islands need Linux or macOS; on Windows, run them under WSL")


def is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def chosen_address(address: str | None) -> str | None:
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def _is_loopback(address: str) -> bool:
    """Also makes sure that something listens there, which Ray would take minutes to give up on."""
    if address == "auto":
        return False
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdigit() or int(port) > 65535:
        raise InputError(f"--address must be the head node's HOST:PORT, or auto, not {address!r}")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS) as connection:
            return ipaddress.ip_address(connection.getpeername()[0]).is_loopback
    except OSError as error:
        raise InputError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None


def _join(ray: ModuleType, address: str, options: dict[str, object]) -> None:
    if (path := os.environ.get("RAY_AUTH_TOKEN_PATH")) and not os.environ.get("RAY_AUTH_TOKEN"):
        with located(f"RAY_AUTH_TOKEN_PATH={path}"):
            read_text(path)  # Ray would abort the process
    try:
        ray.init(address=address, **options)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"the cluster at {address} needs its token, and this one is missing or wrong; "
            "set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH, or copy the head node's ~/.ray/auth_token"
        ) from None
    except (OSError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        cause = " ".join(str(error.__cause__ or error).split())[:400]
        raise InputError(f"cannot join {address} (the command must run on one of its nodes): {cause}") from None


def _extra_path() -> str:
    """Where workers find this package, unless it is installed where they look anyway."""
    return "" if str(machine.ROOT) in site.getsitepackages() else str(machine.ROOT)


@contextmanager
def _swept_folder() -> Iterator[str]:
    folder = os.path.realpath(tempfile.mkdtemp(prefix="ray", dir=_short_temp()))
    command = [sys.executable, "-P", str(machine.ROOT / "runner/sweeper.py"), folder]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd="/", start_new_session=True, **quiet):  # type: ignore[call-overload]
        yield folder


def _short_temp() -> str:
    """Ray's sockets lie some 70 bytes deeper, and their paths may have 107."""
    preferred = os.path.realpath(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir())
    usable = len(os.fsencode(preferred)) < 25 and os.path.isdir(preferred) and os.access(preferred, os.W_OK)
    return preferred if usable else "/tmp"


@contextmanager
def _environment_restored() -> Iterator[None]:
    before = dict(os.environ)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def _one_thread() -> Iterator[None]:
    """For the processes that start inside, and not for what this one imports later."""
    before = {name: os.environ[name] for name in machine.ONE_THREAD if name in os.environ}
    os.environ |= machine.ONE_THREAD
    try:
        yield
    finally:
        for name in machine.ONE_THREAD:
            del os.environ[name]
        os.environ |= before


@contextmanager
def _stderr_dropped() -> Iterator[None]:
    """Ray's C++ writes there about what it then raises."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def node_cpus() -> dict[str, int]:
    """The CPUs of each live node, by its id."""
    import ray

    return {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}


def check_same_code(host: str, code: str) -> None:
    if code != machine.code_digest():
        raise InputError(other_version(host, f"{code}, not {machine.code_digest()}"))


def other_version(host: str, detail: str) -> str:
    return (
        f"the node {host} has another version of wsn-bench or of its solver libraries ({detail}); "
        "install the same versions on every node"
    )


def cause_of(error: BaseException) -> str:
    """The last line of what may be a remote traceback."""
    return (str(error).strip() or repr(error)).splitlines()[-1].strip()
