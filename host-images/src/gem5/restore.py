"""Restores a checkpoint on a CPU with timing and caches, and runs until it is stopped."""

import sys
from typing import Any

import m5
import machine
from m5 import objects

L2_CYCLES = 12


def cache(size: int, ways: int, cycles: int, misses: int, **others: Any) -> Any:
    return objects.Cache(
        size=f"{size}B",
        assoc=ways,
        tag_latency=cycles,
        data_latency=cycles,
        response_latency=min(cycles, 1),
        mshrs=misses,
        tgts_per_mshr=16,
        **others,
    )


def main() -> None:
    settings = machine.read_settings()
    is_out_of_order = settings["is_out_of_order"]
    model = objects.X86O3CPU if is_out_of_order else objects.X86TimingSimpleCPU
    cpus = [model() for _ in range(settings["cores"])]
    system = machine.build(settings, cpus, f"{settings['memory_latency_ps']}ps")

    # The simple CPU has no pipeline to hide a hit's latency in.
    l1_cycles = 2 if is_out_of_order else 0
    for cpu in cpus:
        cpu.addTwoLevelCacheHierarchy(
            cache(settings["l1_bytes"], 8, l1_cycles, 8, is_read_only=True, writeback_clean=True),
            cache(settings["l1_bytes"], 8, l1_cycles, 16),
            cache(settings["l2_bytes"], 16, L2_CYCLES, 32),
        )
        cpu.connectBus(system.membus)
    # DMA must go through a cache to be coherent.
    system.dma_cache = cache(1024, 8, 2, 32, addr_ranges=system.mem_ranges)
    system.dma_cache.cpu_side = system.iobus.mem_side_ports
    system.dma_cache.mem_side = system.membus.cpu_side_ports

    objects.Root(full_system=True, system=system)
    m5.instantiate(settings["checkpoint"])
    sys.exit(f"the simulation ended: {m5.simulate().getCause()}")


main()
