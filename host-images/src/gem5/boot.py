"""Boots the guest on gem5's fastest CPU, and takes a checkpoint when its console asks for one."""

import struct
import sys
from pathlib import Path
from typing import Any

import m5
import machine
from _m5 import core
from m5 import objects

# In ticks, which are picoseconds. The guest sleeps for longer than this after it has asked.
STEP = 200_000_000
REPORT_PERIOD = 50 * STEP
# Where gem5 puts Linux's boot parameters, and two offsets in them.
BOOT_PARAMETERS = 0x9_0200
TYPE_OF_LOADER, SETUP_DATA = 0x210, 0x250
UNKNOWN_LOADER = 0xFF
SETUP_RNG_SEED = 9
# Without a seed, the first program to want random bytes spins for a second.
SEED = bytes(range(32))


def load_ram_disk_and_seed(workload: Any, settings: machine.Settings) -> None:
    """gem5's loader knows neither, so both, and the fields that name them, are loaded raw."""
    size = Path(settings["initrd"]).stat().st_size
    disk_at = (settings["memory_bytes"] - size) & ~0xF_FFFF
    seed_at = disk_at - 0x1000
    pieces = {
        BOOT_PARAMETERS + TYPE_OF_LOADER: struct.pack("<B7xII", UNKNOWN_LOADER, disk_at, size),
        BOOT_PARAMETERS + SETUP_DATA: struct.pack("<Q", seed_at),
        seed_at: struct.pack("<QII", 0, SETUP_RNG_SEED, len(SEED)) + SEED,
    }
    files = {disk_at: settings["initrd"]}
    for address, contents in pieces.items():
        files[address] = f"{m5.options.outdir}/at-{address:x}"
        Path(files[address]).write_bytes(contents)
    workload.extras, workload.extras_addrs = list(files.values()), list(files)


def run_until_asked(settings: machine.Settings) -> None:
    while True:
        cause = m5.simulate(STEP).getCause()
        text = machine.console().read_text(errors="replace")
        if settings["checkpoint_request"] in text:
            return
        if cause != "simulate() limit reached":
            sys.exit(f"the simulation ended: {cause}")
        if any(sign in text for sign in settings["signs_of_death"]):
            sys.exit("the guest stopped")
        if m5.curTick() % REPORT_PERIOD == 0:
            print(f"booted for {m5.curTick()} ps", flush=True)


def main() -> None:
    settings = machine.read_settings()
    # Slow memory makes the kernel's busy waits take fewer instructions.
    cores = range(settings["cores"])
    cpus = [objects.X86NonCachingSimpleCPU(simulate_data_stalls=True) for _ in cores]
    system = machine.build(settings, cpus, memory_latency="30ns")
    for cpu in cpus:
        cpu.connectBus(system.membus)
    system.to_memory = machine.bridge(system.iobus, system.membus, system.mem_ranges)
    system.workload.command_line = settings["kernel_arguments"]
    load_ram_disk_and_seed(system.workload, settings)

    objects.Root(full_system=True, system=system)
    m5.instantiate()
    # Each step would be announced, and push the reports out of the log's tail.
    core.setLogLevel(core.LogLevel.WARN)
    run_until_asked(settings)
    m5.checkpoint(settings["checkpoint"])


main()
