"""The components of a system. Each keyword argument is a flag of `kugel sim`.

`program="nat"` becomes `--program=nat`, `True` gives the bare flag, and a list repeats it.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from simbricks.orchestration import system

Value = str | int | float | bool | os.PathLike[str] | Sequence[str] | None

# Unlike the other flags, this one takes `true` or `false`.
_VALUED_SWITCHES = ["backpressure"]


def _set_flags(component: system.Component, settings: dict[str, Value]) -> None:
    """Puts them among the parameters, which SimBricks stores and sends with the system."""
    flags: list[str] = []
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool) and name in _VALUED_SWITCHES:
            flags.append(f"{flag}={str(value).lower()}")
        elif isinstance(value, bool):
            flags += [flag] * value
        elif isinstance(value, Sequence) and not isinstance(value, str):
            flags += [f"{flag}={item}" for item in value]
        elif value is not None:
            flags.append(f"{flag}={value}")
    component.parameters["kugel"] = flags


def flags_of(component: Any) -> list[str]:
    """One of SimBricks' own components has none."""
    return list(component.parameters.get("kugel", []))


class KugelNIC(system.SimplePCIeNIC):
    """A NIC, with a pipeline if it is given a `program`."""

    def __init__(self, s: system.System, **settings: Value) -> None:
        super().__init__(s)
        _set_flags(self, settings)


class KugelSwitch(system.EthSwitch):
    """A pipeline if it is given a `program`. Its ports are numbered as they are connected."""

    def __init__(self, s: system.System, **settings: Value) -> None:
        super().__init__(s)
        _set_flags(self, settings)


class KugelLinuxHost(system.LinuxHost):
    """SimBricks' Linux image, on its QEMU or gem5, with the driver for a `KugelNIC`."""

    def __init__(self, s: system.System) -> None:
        super().__init__(s)
        self.drivers.append("e1000e")


class KugelHost(system.Host):
    """Debian's kernel and this machine's programs on stock QEMU. It needs no image."""

    def __init__(self, s: system.System, **settings: Value) -> None:
        super().__init__(s)
        _set_flags(self, settings)
