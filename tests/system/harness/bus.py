"""Calling objects on the system bus through busctl and gdbus, as users' scripts do."""
import json
import re
from typing import Any, Optional, Sequence

from .command import User, run
from .marshal import from_json, to_words
from .signals import Signals

PROPERTIES = "org.freedesktop.DBus.Properties"


class BusError(Exception):
    def __init__(self, name: str, message: str) -> None:
        super().__init__(f"{name}: {message}")
        self.name, self.message = name, message


class BusObject:
    """The path and interface default to what the name implies. Calls start no service unless asked to."""

    def __init__(self, name: str, path: str = "", interface: str = "") -> None:
        self.name = name
        self.path = path or "/" + name.replace(".", "/")
        self.interface = interface or name

    def call(self, method: str, signature: str = "", *args: Any, user: Optional[User] = None,
             interface: str = "", activate: bool = False, timeout: int = 60) -> Any:
        """call("Register", "ui", pid, 900). Gives None, the result or a list of them; raises BusError."""
        # busctl tells an error's name only in its debug log.
        result = run("busctl", "--json=short", f"--auto-start={int(activate)}", f"--timeout={timeout}",
                     "--", "call", self.name, self.path, interface or self.interface, method, signature,
                     *to_words(signature, args), user=user, check=False, timeout=timeout + 30,
                     env={"SYSTEMD_LOG_LEVEL": "debug", "SYSTEMD_LOG_TARGET": "console"})
        if result.returncode != 0:
            errors = re.findall(r"type=error .* error-name=(\S+) error-message=(.*)", result.stderr)
            assert errors, f"busctl got no answer to {method}:\n{result.stderr}"
            raise BusError(*errors[-1])
        values = from_json(json.loads(result.stdout)["data"]) if result.stdout.strip() else []
        return values[0] if len(values) == 1 else values or None

    def error(self, method: str, signature: str = "", *args: Any, **options: Any) -> BusError:
        """Like call(), for one that must fail. The result has a `name` and a `message`."""
        try:
            result = self.call(method, signature, *args, **options)
        except BusError as error:
            return error
        raise AssertionError(f"{method}{args} should have failed, but returned {result!r}")

    def get(self, name: str, *, user: Optional[User] = None, interface: str = "") -> Any:
        return self.call("Get", "ss", interface or self.interface, name, user=user, interface=PROPERTIES)

    def get_all(self, *, user: Optional[User] = None) -> Any:
        return self.call("GetAll", "s", self.interface, user=user, interface=PROPERTIES)

    def set(self, name: str, signature: str, value: Any, *, user: Optional[User] = None,
            interface: str = "") -> None:
        self.call("Set", "ssv", interface or self.interface, name, (signature, value), user=user,
                  interface=PROPERTIES)

    def gdbus(self, method: str, *args: object, user: Optional[User] = None,
              pass_fds: Sequence[int] = ()) -> str:
        """Calls through gdbus, which starts the service. Arguments and result are GVariant text."""
        result = run("gdbus", "call", "--system", "--dest", self.name, "--object-path", self.path,
                     "--method", f"{self.interface}.{method}", "--", *args,
                     user=user, pass_fds=pass_fds, check=False)
        if result.returncode != 0:
            error = re.search(r"GDBus\.Error:(\S+): (.*)", result.stderr)
            assert error, f"gdbus got no answer to {method}:\n{result.stderr}"
            raise BusError(*error.groups())
        return result.stdout.strip()

    def signals(self) -> Signals:
        """Starts recording this interface's signals."""
        return Signals(self.interface)


bus_driver = BusObject("org.freedesktop.DBus")


def has_owner(name: str) -> bool:
    return bool(bus_driver.call("NameHasOwner", "s", name))
