"""Drives a design on Icarus with cocotbext-axi's sink and AXI-Lite master.

Run it in a folder that holds the Verilog and `scenario.json`, as `main.rs` writes them.
"""

import json
import logging
import random
import warnings
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb.types import LogicArray
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSink

SCENARIO = json.loads(Path("scenario.json").read_text())
# The bus models log every transfer, and use parts of cocotb that it has deprecated.
logging.getLogger(f"cocotb.{SCENARIO['top']}").setLevel(logging.WARNING)
warnings.filterwarnings("ignore", category=DeprecationWarning)

HASH, STATUS, COMMAND, CODE_HASH, CODE_DATA = 0x008, 0x014, 0x018, 0x020, 0x028
STATE_MEMORY, STATE_INDEX, STATE_PRESENT, STATE_DATA = 0x030, 0x034, 0x038, 0x200
BYPASS = 0x80C
LOAD, START, READ_STATE, WRITE_STATE = 1, 2, 4, 5
BUSY = 2
STATE_DATA_WORDS = range(STATE_DATA, STATE_DATA + 4 * SCENARIO["state_words"] + 4, 4)
# All that are documented, and a few beyond each group.
REGISTERS = [*range(0, 0x54, 4), *STATE_DATA_WORDS, *range(0x800, 0x824, 4), 0xFFC]


class Source:
    """Unlike the standard source, it drives `x` wherever AXI4-Stream leaves the value open."""

    def __init__(self, dut, prefix):
        self.bus, self.clock = AxiStreamBus.from_prefix(dut, prefix), dut.clk
        self.rest()

    def rest(self):
        self.bus.tvalid.value = 0
        for name in ["tdata", "tkeep", "tlast", "tid", "tdest", "tuser"]:
            if hasattr(self.bus, name):
                signal = getattr(self.bus, name)
                signal.value = "X" * len(signal)

    async def send(self, data, tid=0):
        bus, lanes = self.bus, len(self.bus.tkeep)
        for start in range(0, max(len(data), 1), lanes):
            while random.random() < 0.2:
                await RisingEdge(self.clock)
            beat = data[start : start + lanes]
            bits = "".join(f"{byte:08b}" for byte in reversed(beat))
            bus.tdata.value = LogicArray(bits.rjust(8 * lanes, "X"))
            bus.tkeep.value = (1 << len(beat)) - 1
            bus.tlast.value = start + lanes >= len(data)
            bus.tid.value, bus.tuser.value, bus.tvalid.value = tid, 0, 1
            if hasattr(bus, "tdest"):
                bus.tdest.value = 0
            await RisingEdge(self.clock)
            while not bus.tready.value:
                await RisingEdge(self.clock)
            self.rest()


class Registers:
    def __init__(self, dut, prefix):
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, prefix), dut.clk)

    async def read(self, addresses):
        return [await self.master.read_dword(address) for address in addresses]

    async def command(self, command):
        await self.master.write_dword(COMMAND, command)
        while await self.master.read_dword(STATUS) & BUSY:
            pass

    async def load(self):
        await self.master.write_dwords(CODE_HASH, await self.read([HASH, HASH + 4]))
        await self.command(LOAD)
        for word in SCENARIO["words"]:
            await self.master.write_dword(CODE_DATA, word)
        # These act on whatever the registers have held since the reset.
        for command in [WRITE_STATE, READ_STATE, START]:
            await self.command(command)
        assert not any(await self.read(STATE_DATA_WORDS))

    async def read_state(self):
        for memory, index in SCENARIO["entries"]:
            await self.master.write_dword(STATE_MEMORY, memory)
            await self.master.write_dword(STATE_INDEX, index)
            await self.command(READ_STATE)
            await self.read([STATE_PRESENT, *STATE_DATA_WORDS])


async def reset(dut):
    """For one cycle, from a start at which every register is `x`."""
    dut.rst.value = 1
    Clock(dut.clk, 4, "ns").start(start_high=False)
    await RisingEdge(dut.clk)
    dut.rst.value = 0


def hesitant_sink(dut, prefix):
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, prefix), dut.clk)
    sink.set_pause_generator(iter(lambda: random.random() < 0.3, None))
    return sink


def decoded(name):
    return [(frame["port"], bytes(frame["bytes"])) for frame in SCENARIO[name]]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def kugel_pipeline(dut):
    source = Source(dut, "s_axis")
    await reset(dut)
    registers, sink = Registers(dut, "s_axil"), hesitant_sink(dut, "m_axis")
    await registers.read(REGISTERS)
    await registers.load()
    await registers.read_state()
    for port, data in decoded("sent"):
        await source.send(data, port)
    for expected in decoded("expected"):
        frame = await sink.recv()
        assert (frame.tdest, frame.tdata) == expected
    await registers.read_state()
    await registers.read(REGISTERS)
    assert sink.empty() and dut.idle.value


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def mqnic_app_block(dut):
    # By the pipeline's ports, of which 0 is the wire and 1 the host.
    sources = [Source(dut, "s_axis_if_rx"), Source(dut, "s_axis_if_tx")]
    dut.ptp_sync_ts_tod.value, dut.s_axis_if_tx_cpl_valid.value = 0, 0
    dut.m_axis_if_tx_cpl_ready.value = 1
    await reset(dut)
    sinks = [hesitant_sink(dut, "m_axis_if_tx"), hesitant_sink(dut, "m_axis_if_rx")]
    registers = Registers(dut, "s_axil_app_ctrl")
    await registers.read(REGISTERS)
    for source, sink in zip(sources, reversed(sinks)):
        await source.send(b"in bypass")
        assert (await sink.recv()).tdata == b"in bypass"
    await registers.load()
    await registers.master.write_dword(BYPASS, 0)
    for port, data in decoded("sent"):
        await sources[port].send(data)
    for port, data in decoded("expected"):
        assert (await sinks[port].recv()).tdata == data
    await registers.read_state()
    await registers.read(REGISTERS)
    await ClockCycles(dut.clk, 20)
    assert all(sink.empty() for sink in sinks)


if __name__ == "__main__":
    top, runner = SCENARIO["top"], get_runner("icarus")
    runner.build(
        sources=list(Path().glob("*.v")),
        hdl_toplevel=top,
        build_args=["-s", "watch"],
        build_dir=".",
        timescale=("1ns", "1ns"),
    )
    runner.test(test_module="bench", hdl_toplevel=top, test_filter=top, seed=1)
