//! Which parts are synthesized together, and which of their bits are of use.

use super::pieces::Piece;
use super::wiring::{Run, Wires};
use kugel_rtlgen::netlist::{Netlist, Part, Purpose};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// For each part, its pieces; `None` for mere wiring.
pub type PartPieces<'a> = [Option<Vec<Piece<'a>>>];

fn read<'a>(pieces: &'a PartPieces, part: usize) -> impl Iterator<Item = &'a Run> {
    pieces[part].iter().flatten().flat_map(|piece| match piece {
        Piece::Bits(runs) => &runs[..],
        Piece::Text(_) | Piece::Own(_) => &[],
    })
}

/// Units, registers and memories stand alone, as they repeat. Bare operators that feed each other
/// go together, so that synthesis can optimize across them. Where nothing is programmable nothing
/// repeats, and a cycle's operators make one group, and its registers another.
///
/// A large design keeps gates of one bit apart from wider operators. Synthesis assumes that all of a block's
/// inputs arrive together, and would slow a late flag down to the pace of a wide comparison.
pub fn form(
    parts: &[&Part],
    &Netlist { is_programmable, is_large, .. }: &Netlist,
    wires: &Wires,
    pieces: &PartPieces,
) -> Vec<Vec<usize>> {
    let is_operator = |index: usize| {
        let part = parts[index];
        part.assignment().is_some()
            && matches!(part.owner.purpose, Purpose::Alus | Purpose::Interconnect)
    };
    let is_apart = |part| is_large && read(pieces, part).all(|run| run.width() == 1);
    let built = || (0..pieces.len()).filter(|&part| pieces[part].is_some());
    let (mut sets, mut firsts) = (UnionFind::new(pieces.len()), FxHashMap::default());
    for part in built() {
        let owner = &parts[part].owner;
        if is_programmable && is_operator(part) {
            let drivers = read(pieces, part).filter_map(|run| wires.all[run.wire()?.index()].part);
            let joins = |&driver: &usize| is_operator(driver) && is_apart(driver) == is_apart(part);
            drivers.filter(joins).for_each(|it| _ = sets.union(part, it));
        } else if !is_programmable && (is_operator(part) || owner.purpose == Purpose::Registers) {
            sets.union(part, *firsts.entry((is_operator(part), owner.cycle)).or_insert(part));
        }
    }
    let mut groups = BTreeMap::<usize, Vec<usize>>::new();
    built().for_each(|part| groups.entry(sets.find(part)).or_default().push(part));
    groups.into_values().collect()
}

/// For each wire, the bits that the top module's `outputs` depend on through some other group.
pub fn used_bits(
    groups: &[Vec<usize>],
    wires: &Wires,
    pieces: &PartPieces,
    outputs: &[Run],
) -> Vec<Vec<bool>> {
    let mut group_of = vec![None; pieces.len()];
    for (group, parts) in groups.iter().enumerate() {
        parts.iter().for_each(|&part| group_of[part] = Some(group));
    }
    let mut used: Vec<Vec<bool>> = vec![Vec::new(); wires.all.len()];
    let (mut is_reached, mut pending) = (vec![false; groups.len()], vec![None]);
    while let Some(reader) = pending.pop() {
        let mut mark = |run: &Run| {
            let &Run::Of { wire, low, width } = run else { return };
            let source = &wires.all[wire.index()];
            let driver = source.part.and_then(|part| group_of[part]);
            let Some(driver) = driver.filter(|&driver| Some(driver) != reader) else { return };
            used[wire.index()].resize(source.width as usize, false);
            used[wire.index()][low as usize..(low + width) as usize].fill(true);
            if !std::mem::replace(&mut is_reached[driver], true) {
                pending.push(Some(driver));
            }
        };
        match reader {
            None => outputs.iter().for_each(mark),
            Some(group) => {
                groups[group].iter().flat_map(|&part| read(pieces, part)).for_each(&mut mark);
            }
        }
    }
    used
}
