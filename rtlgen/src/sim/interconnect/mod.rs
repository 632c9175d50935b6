//! Turns a datapath's selectors into rows of a table, which one loop runs.
//!
//! Verilator writes out every instance, and Flex 30×30 has eleven thousand selectors. The table is
//! made from the netlist, connection by connection. ALUs and memories stay as they are. So do
//! registers, except in a large design, which has tens of thousands.

mod drivers;
mod table;

use super::reads::reads;
use crate::files::fill;
use crate::netlist::{Expression, Item, Netlist, Part, SignalId, text};
use drivers::{Driver, Drivers};
use rustc_hash::FxHashSet;
use table::Table;

const TEMPLATE: &str = include_str!("../../../templates/sim/kugel_interconnect.vh");
const REGISTERS: &str = include_str!("../../../templates/sim/kugel_registers.vh");
/// As in the template.
const CHUNK_WORDS: usize = 128;
/// With fewer alternatives in all its selectors, a design builds soon enough as it is.
const FEW_ALTERNATIVES: usize = 20_000;

pub fn is_large(netlist: &Netlist) -> bool {
    let offsets = netlist.datapath.parts().filter_map(|part| drivers::offsets(netlist, part));
    offsets.map(<[u32]>::len).sum::<usize>() > FEW_ALTERNATIVES
}

pub fn tabulate(netlist: &mut Netlist) {
    let drivers = Drivers::of(netlist);
    // A shift register of one word has nothing to shift.
    if drivers.code_words < 2 {
        return;
    }
    let stays = |part: &Part| part.outputs.iter().all(|&it| matches!(drivers[it], Driver::Other));
    let mut pending =
        Vec::from_iter(netlist.datapath.parts().filter(|it| stays(it)).flat_map(reads));
    let (mut is_read, mut outputs) = (FxHashSet::default(), Vec::new());
    while let Some(signal) = pending.pop() {
        match drivers[signal] {
            _ if !is_read.insert(signal) => {}
            Driver::Wiring(part, _) => pending.extend(reads(part)),
            Driver::Code(_) | Driver::Selector(_) | Driver::Register => outputs.push(signal),
            Driver::Other => {}
        }
    }
    outputs.sort();
    let is_needed = |it: &SignalId| is_read.contains(it) || matches!(drivers[*it], Driver::Other);
    let kept = |item: &Item| match item {
        Item::Wire(wire) => is_needed(wire).then(|| item.clone()),
        Item::Part(part) => match part.outputs.first().map(|&it| (it, &drivers[it])) {
            Some((it, Driver::Code(_) | Driver::Register)) => {
                is_needed(&it).then_some(Item::Wire(it))
            }
            Some((it, Driver::Wiring(..))) => is_needed(&it).then(|| item.clone()),
            Some((_, Driver::Selector(_))) => None,
            Some((_, Driver::Other)) | None => Some(item.clone()),
        },
        // Only linters want it.
        Item::Uncosted(_) => None,
        Item::Blank | Item::Comment(_) | Item::Text(_) => Some(item.clone()),
    };
    let items = netlist.datapath.items.iter().filter_map(kept);
    netlist.datapath.items =
        items.chain([Item::Text(verilog(netlist, &drivers, &outputs))]).collect();
}

fn verilog(netlist: &Netlist, drivers: &Drivers, outputs: &[SignalId]) -> String {
    let mut table = Table::new(netlist, drivers);
    let output = |&signal: &SignalId| {
        let (first, width) = (table.first_word(signal), netlist[signal].width);
        let word = |(at, (_, bits)): (usize, (u32, u32))| match drivers[signal] {
            Driver::Code(_) => format!("kugel_code[{} +: 32]", 32 * first),
            Driver::Selector(_) | Driver::Register | Driver::Wiring(..) | Driver::Other => {
                format!("kugel_bits[{}][{}:0]", first as usize + at, bits - 1)
            }
        };
        let words = Vec::from_iter(table::words_of(width).enumerate().map(word).rev());
        format!("assign {} = {{{}}};\n", netlist[signal].identifier, words.join(", "))
    };
    let mut outputs: String = outputs.iter().map(output).collect();
    let input = |&(signal, first): &(SignalId, u32)| {
        let width = netlist[signal].width;
        table::words_of(width).map(move |(low, bits)| {
            let value =
                if bits == width { Expression::from(signal) } else { signal.slice(low, bits) };
            let value = text::expression(&value.zero_extend(bits, 32), &netlist.signals);
            format!("    kugel_bits[{}] = {value};\n", first + low / 32)
        })
    };
    let (next_words, mut entries) = (table.next_words(), table.entries());
    let mut inputs: String = table.inputs.iter().flat_map(input).collect();
    if let held @ 1.. = next_words.len() {
        let first = drivers.code_words;
        inputs += &format!(
            "    for (at = 0; at < {held}; at = at + 1) kugel_bits[{first} + at] = kugel_held[at];\n"
        );
        outputs += &fill(
            REGISTERS,
            &[("HELD_WORDS", held.to_string()), ("FIRST_ENTRY", entries.len().to_string())],
        );
    }
    entries.extend(next_words);
    let chunk = |(at, words): (usize, &[u32])| {
        let digits: String = words.iter().rev().map(|word| format!("{word:08x}")).collect();
        format!("    chunks[{at}] = {}'h{digits};\n", 32 * CHUNK_WORDS)
    };
    fill(
        TEMPLATE,
        &[
            ("CODE_WORDS", drivers.code_words.to_string()),
            ("WORDS", table.words.to_string()),
            ("CHUNKS", entries.len().div_ceil(CHUNK_WORDS).to_string()),
            ("TABLE", entries.chunks(CHUNK_WORDS).enumerate().map(chunk).collect()),
            ("INPUTS", inputs),
            ("OUTPUTS", outputs),
        ],
    )
}
