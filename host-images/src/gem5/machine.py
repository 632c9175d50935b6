"""The PC that gem5 simulates, as far as a boot and a restored run share it."""

import json
import sys
from pathlib import Path
from typing import Any

import m5
from m5 import objects
from m5.params import Addr, AddrRange

Settings = dict[str, Any]

# gem5 gives x86's other address spaces these places in the physical one.
IO_PORTS = 0x8 << 60
INTERRUPTS = 0xA << 60
PCI_CONFIGURATION = 0xC << 60
DEVICE_MEMORY = (0xC000_0000, 0xFFFF_0000)

BIOS_AREA = (0x9_FC00, 0x10_0000)
LOCAL_APIC_BYTES = 4096
NIC_PIN = 16
TLB_ENTRIES = 512


def read_settings() -> Settings:
    if not hasattr(objects, "SimBricksPci"):
        sys.exit("this gem5 has no SimBricksPci: it is not SimBricks' gem5")
    settings: Settings = json.loads(sys.argv[1])
    return settings


def console() -> Path:
    return Path(m5.options.outdir) / "system.pc.com_1.device"


def build(settings: Settings, cpus: list[Any], memory_latency: str) -> Any:
    """The caller connects the CPUs, and the devices' way to the memory."""
    system = objects.System(mem_mode=cpus[0].memory_mode())
    system.mem_ranges = [AddrRange(settings["memory_bytes"])]
    system.voltage = objects.VoltageDomain()
    system.clk_domain = objects.SrcClockDomain(clock="2GHz", voltage_domain=system.voltage)
    system.cpu_clock = objects.SrcClockDomain(
        clock=f"{settings['period_ps']}ps", voltage_domain=system.voltage
    )

    system.membus = objects.SystemXBar()
    system.system_port = system.membus.cpu_side_ports
    system.membus.nobody = objects.BadAddr(pio=system.membus.default)
    system.memory = objects.SimpleMemory(
        range=system.mem_ranges[0],
        latency=memory_latency,
        port=system.membus.mem_side_ports,
    )

    system.cpu = cpus
    for number, cpu in enumerate(cpus):
        # This is its local APIC's ID too.
        cpu.cpu_id = number
        cpu.clk_domain = system.cpu_clock
        cpu.mmu.itb.size = cpu.mmu.dtb.size = TLB_ENTRIES
        cpu.createThreads()
        cpu.createInterruptController()

    add_devices(system, settings)
    system.workload = objects.X86FsLinux(object_file=settings["kernel"])
    describe_memory(system.workload, settings["memory_bytes"])
    describe_interrupts(system.workload, settings["cores"])
    return system


def bridge(source: Any, target: Any, ranges: list[Any]) -> Any:
    return objects.Bridge(
        delay="50ns",
        ranges=ranges,
        cpu_side_port=source.mem_side_ports,
        mem_side_port=target.cpu_side_ports,
    )


def add_devices(system: Any, settings: Settings) -> None:
    system.iobus = objects.IOXBar()
    device_ranges = [
        AddrRange(*DEVICE_MEMORY),
        AddrRange(IO_PORTS, INTERRUPTS - 1),
        AddrRange(PCI_CONFIGURATION, Addr.max),
    ]
    local_apics = AddrRange(INTERRUPTS, size=LOCAL_APIC_BYTES * settings["cores"])
    system.to_devices = bridge(system.membus, system.iobus, device_ranges)
    system.to_local_apic = bridge(system.iobus, system.membus, [local_apics])

    system.pc = objects.Pc()
    system.pc.attachIO(system.iobus)
    # The first ID that no core has.
    system.pc.south_bridge.io_apic.apic_id = settings["cores"]
    link = settings["link"]
    system.pc.nic = objects.SimBricksPci(
        pci_bus=0,
        pci_dev=0,
        pci_func=0,
        InterruptLine=NIC_PIN,
        InterruptPin=1,
        SubsystemID=settings["subsystem_id"],
        uxsocket_path=link["socket"],
        sync=link["is_synchronized"],
        link_latency=f"{link['latency_ps']}ps",
        sync_tx_interval=f"{link['interval_ps']}ps",
        poll_interval=f"{link['interval_ps']}ps",
        pio=system.iobus.mem_side_ports,
        dma=system.iobus.cpu_side_ports,
    )


def describe_memory(workload: Any, size: int) -> None:
    usable, reserved = 1, 2
    regions = [
        (0, BIOS_AREA[0], usable),
        (*BIOS_AREA, reserved),
        (BIOS_AREA[1], size, usable),
        # Linux puts BARs in the largest gap, which must be one that leads to the devices.
        (size, DEVICE_MEMORY[0], reserved),
        (DEVICE_MEMORY[1], 1 << 32, reserved),
    ]
    workload.e820_table.entries = [
        objects.X86E820Entry(addr=start, size=f"{end - start}B", range_type=kind)
        for start, end, kind in regions
        if end > start
    ]
    workload.smbios_table.structures = [objects.X86SMBiosBiosInformation()]


def describe_interrupts(workload: Any, cores: int) -> None:
    """In ACPI's table, since Debian's cloud kernel reads no MP table."""
    edge_and_active_high = 0b0101
    table = objects.X86ACPIMadt(local_apic_address=0xFEE0_0000)
    table.records = [
        *(objects.X86ACPIMadtLAPIC(acpi_processor_id=n, apic_id=n, flags=1) for n in range(cores)),
        objects.X86ACPIMadtIOAPIC(id=cores, address=0xFEC0_0000),
        # The timer's line is the only one whose pin has another number.
        objects.X86ACPIMadtIntSourceOverride(irq_source=0, sys_int=2, flags=edge_and_active_high),
    ]
    workload.acpi_description_table_pointer.xsdt.entries = [table]
