"""Two hosts with Kugel's NICs round a learning switch. Run it with `simbricks-run`."""

from simbricks.components import kugel
from simbricks.orchestration import system
from simbricks.orchestration.helpers import instantiation, simulation

network = system.System()
switch = kugel.KugelSwitch(network)
for address, commands in [("10.0.0.1", ["ping -c 3 -i 0.01 10.0.0.2"]), ("10.0.0.2", [])]:
    nic = kugel.KugelNIC(network, program="passthrough", clock="500 MHz")
    nic.add_ipv4(address)
    kugel.KugelHost(network, run=commands).connect_pcie_dev(nic)
    switch.connect_eth_peer_if(nic._eth_if)

simulators = {
    kugel.KugelHost: kugel.KugelHostSim,
    kugel.KugelNIC: kugel.KugelNicSim,
    kugel.KugelSwitch: kugel.KugelSwitchSim,
}
ping = simulation.simple_simulation(network, compmap=simulators)
simulation.enable_sync_simulation(ping)
instantiations = [instantiation.simple_instantiation(ping)]
