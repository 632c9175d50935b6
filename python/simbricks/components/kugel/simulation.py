"""The simulators. `executable` names `kugel`, if that is not on the `PATH`."""

from __future__ import annotations

import shlex
from typing import Any

from simbricks.orchestration import instantiation, simulation, system
from simbricks.orchestration.instantiation import socket

from .system import flags_of

# SimBricks ends a run that fails to start, and may take long to start the other simulators.
_PATIENCE = "--patience=86400 s"


def _only_component(simulator: simulation.Simulator) -> Any:
    components = list(simulator.components())
    if len(components) != 1:
        raise ValueError(f"{simulator.full_name()} needs one component, and has {len(components)}")
    return components[0]


def _command(simulator: simulation.Simulator, part: str, arguments: list[str]) -> str:
    flags = flags_of(_only_component(simulator))
    words = [simulator._executable, "sim", part, _PATIENCE, *arguments, *flags]
    return f"{shlex.join(words)} {simulator.extra_args}"


class KugelNicSim(simulation.NICSim):
    """It is virtio to Kugel's host, and an e1000e to any other."""

    def __init__(self, simulation: simulation.Simulation, executable: str = "kugel") -> None:
        super().__init__(simulation=simulation, executable=executable)
        self.name = f"KugelNicSim-{self._id}"

    def start_delay(self) -> int:
        return 0

    def run_cmd(self, inst: instantiation.Instantiation) -> str:
        nic = _only_component(self)
        arguments = [self.get_interface_url(inst, it) for it in (nic._pci_if, nic._eth_if)]
        arguments.append(str(self._start_tick))
        if not any(flag.startswith("--mac=") for flag in flags_of(nic)):
            own = bytes([2, 0]) + self._id.to_bytes(4, "big")
            arguments.append(f"--mac={self.mac or own.hex(':')}")
        return _command(self, "nic", arguments)


class KugelSwitchSim(simulation.NetSim):
    def __init__(self, simulation: simulation.Simulation, executable: str = "kugel") -> None:
        super().__init__(simulation=simulation, executable=executable)
        self.name = f"KugelSwitchSim-{self._id}"

    def start_delay(self) -> int:
        return 0

    def supported_socket_types(self, interface: system.Interface) -> set[socket.SockType]:
        return {socket.SockType.CONNECT, socket.SockType.LISTEN}

    def run_cmd(self, inst: instantiation.Instantiation) -> str:
        urls = [self.get_interface_url(inst, it) for it in _only_component(self).interfaces()]
        return _command(self, "switch", [f"--port={url}" for url in urls])


class KugelHostSim(simulation.Simulator):
    """A run waits for a host that has commands to `run`."""

    def __init__(self, simulation: simulation.Simulation, executable: str = "kugel") -> None:
        super().__init__(simulation=simulation, executable=executable)
        self.name = f"KugelHostSim-{self._id}"

    def full_name(self) -> str:
        return f"host.{self.name}"

    def add(self, comp: system.Component) -> None:
        super().add(comp)
        self.wait_terminate = any(flag.startswith("--run=") for flag in flags_of(comp))

    def start_delay(self) -> int:
        return 0

    def resreq_mem(self) -> int:
        return 512

    def supported_socket_types(self, interface: system.Interface) -> set[socket.SockType]:
        return {socket.SockType.CONNECT}

    def run_cmd(self, inst: instantiation.Instantiation) -> str:
        host = _only_component(self)
        if len(host.interfaces()) != 1:
            raise ValueError(f"{self.full_name()} needs one PCIe device")
        pcie = host.interfaces()[0]
        arguments = [f"--pcie={self.get_interface_url(inst, pcie)}"]
        arguments.append(f"--out={inst.env.get_simulator_output_dir(sim=self)}")
        address = getattr(pcie.get_opposing_interface().component, "_ip", None)
        if address and not any(flag.startswith("--address=") for flag in flags_of(host)):
            arguments.append(f"--address={address}")
        return _command(self, "host", arguments)
