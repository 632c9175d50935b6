"""Kugel's NICs, switches and hosts, for SimBricks' orchestration. They run `kugel sim`."""

from .simulation import KugelHostSim, KugelNicSim, KugelSwitchSim
from .system import KugelHost, KugelLinuxHost, KugelNIC, KugelSwitch

__all__ = [
    "KugelHost",
    "KugelHostSim",
    "KugelLinuxHost",
    "KugelNIC",
    "KugelNicSim",
    "KugelSwitch",
    "KugelSwitchSim",
]
