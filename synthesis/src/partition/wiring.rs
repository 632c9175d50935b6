//! Which bits an expression names, with all mere rewiring seen through.

use kugel_ir::typed_index;
use kugel_rtlgen::netlist::{Direction, Expression, Netlist, SignalId};

typed_index!(pub WireId);

/// Neighbouring bits. A list of runs starts with the least significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Run {
    Of { wire: WireId, low: u32, width: u32 },
    Constant { value: bool, width: u32 },
}

impl Run {
    pub fn width(self) -> u32 {
        let (Self::Of { width, .. } | Self::Constant { width, .. }) = self;
        width
    }

    pub fn wire(self) -> Option<WireId> {
        if let Self::Of { wire, .. } = self { Some(wire) } else { None }
    }
}

/// A signal that is an input of the top module, or an output of a part.
pub struct Wire {
    pub signal: SignalId,
    pub width: u32,
    /// The part that drives it, unless it is an input of the top module.
    pub part: Option<usize>,
    /// Set if it is only another name for these bits.
    pub alias: Option<Vec<Run>>,
}

pub struct Wires {
    pub all: Vec<Wire>,
    by_signal: Vec<Option<WireId>>,
}

impl Wires {
    pub fn of(netlist: &Netlist) -> Self {
        let mut this = Self { all: Vec::new(), by_signal: vec![None; netlist.signals.len()] };
        let parts = netlist.parts().enumerate();
        let driven =
            parts.flat_map(|(at, part)| part.outputs.iter().map(move |&it| (it, Some(at))));
        for (signal, part) in
            netlist.outermost().ports(Direction::Input).map(|it| (it, None)).chain(driven)
        {
            this.by_signal[signal.index()] = Some(WireId::new(this.all.len()));
            this.all.push(Wire { signal, width: netlist[signal].width, part, alias: None });
        }
        let assignments = netlist.parts().filter_map(|part| part.assignment());
        let alias = |(signal, value)| Some((this.of_signal(signal)?, this.runs(value)?));
        let aliases = assignments.filter_map(alias).collect();
        this.resolve(aliases);
        this
    }

    /// `None` for a signal that only its own part reads.
    pub fn of_signal(&self, signal: SignalId) -> Option<WireId> {
        self.by_signal[signal.index()]
    }

    /// The wire of a part's output, or of a port of the top module.
    pub fn id(&self, signal: SignalId) -> WireId {
        self.of_signal(signal).expect("every port and output is a wire")
    }

    pub fn whole(&self, wire: WireId) -> Run {
        Run::Of { wire, low: 0, width: self.all[wire.index()].width }
    }

    /// An alias can be assigned after its use, so some must wait for a later round.
    fn resolve(&mut self, mut aliases: Vec<(WireId, Vec<Run>)>) {
        let mut is_pending = vec![false; self.all.len()];
        aliases.iter().for_each(|(wire, _)| is_pending[wire.index()] = true);
        while !aliases.is_empty() {
            let before = aliases.len();
            aliases.retain(|(wire, runs)| {
                if runs.iter().filter_map(|run| run.wire()).any(|it| is_pending[it.index()]) {
                    return true;
                }
                let mut resolved = Vec::with_capacity(runs.len());
                runs.iter().for_each(|&run| self.push_resolved(run, &mut resolved));
                self.all[wire.index()].alias = Some(resolved);
                is_pending[wire.index()] = false;
                false
            });
            assert!(aliases.len() < before, "an architecture has no loops");
        }
    }

    fn push_resolved(&self, run: Run, runs: &mut Vec<Run>) {
        let Run::Of { wire, low, width } = run else { return push(runs, run) };
        let Some(alias) = &self.all[wire.index()].alias else { return push(runs, run) };
        let mut position = 0;
        for &piece in alias {
            let (start, end) = (position.max(low), (position + piece.width()).min(low + width));
            if start < end {
                let (skipped, width) = (start - position, end - start);
                runs.push(match piece {
                    Run::Of { wire, low, .. } => Run::Of { wire, low: low + skipped, width },
                    Run::Constant { value, .. } => Run::Constant { value, width },
                });
            }
            position += piece.width();
        }
    }

    /// The expression's bits, if it only picks, joins and repeats wires and sized numbers.
    pub fn runs(&self, expression: &Expression) -> Option<Vec<Run>> {
        let mut runs = Vec::new();
        match *expression {
            Expression::Signal(signal) => {
                self.push_resolved(self.whole(self.of_signal(signal)?), &mut runs);
            }
            Expression::Slice { signal, low, width } => {
                self.push_resolved(
                    Run::Of { wire: self.of_signal(signal)?, low, width },
                    &mut runs,
                );
            }
            Expression::Literal(ref literal) => {
                let bits = literal.bits()?;
                let values = (0..bits.width()).map(|at| bits.bit(at));
                values.for_each(|value| push(&mut runs, Run::Constant { value, width: 1 }));
            }
            Expression::Concatenation(ref parts) => {
                for part in parts.iter().rev() {
                    self.runs(part)?.into_iter().for_each(|run| push(&mut runs, run));
                }
            }
            Expression::Replication(copies, ref part) => {
                let once = self.runs(part)?;
                (0..copies).flat_map(|_| &once).for_each(|&run| push(&mut runs, run));
            }
            Expression::Parameter(_)
            | Expression::Unary(..)
            | Expression::Binary(..)
            | Expression::Conditional { .. } => return None,
        }
        Some(runs)
    }
}

fn push(runs: &mut Vec<Run>, run: Run) {
    match (runs.last_mut(), run) {
        (Some(Run::Constant { value, width }), Run::Constant { value: next, width: more })
            if *value == next =>
        {
            *width += more;
        }
        _ => runs.push(run),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kugel_rtlgen::netlist::Binary;

    #[test]
    fn wiring_is_read_lowest_bit_first_and_through_aliases() {
        let [a, b] = [0, 1].map(SignalId::new);
        let of_a = |low, width| Run::Of { wire: WireId::new(0), low, width };
        let constant = |value, width| Run::Constant { value, width };
        let alias = Some(vec![constant(true, 2), of_a(4, 4)]);
        let wires = Wires {
            all: vec![
                Wire { signal: a, width: 8, part: None, alias: None },
                Wire { signal: b, width: 6, part: None, alias },
            ],
            by_signal: vec![Some(WireId::new(0)), Some(WireId::new(1))],
        };
        assert_eq!(wires.runs(&b.slice(1, 4)), Some(vec![constant(true, 1), of_a(4, 3)]));
        let extended = Expression::concatenate([a.bit(7).replicate(2), a.into()]);
        assert_eq!(wires.runs(&extended), Some(vec![of_a(0, 8), of_a(7, 1), of_a(7, 1)]));
        let numbers = [Expression::decimal(6, 0x1c), Expression::decimal(2, 0)];
        assert_eq!(
            wires.runs(&Expression::concatenate(numbers)),
            Some(vec![constant(false, 4), constant(true, 3), constant(false, 1)])
        );
        assert_eq!(wires.runs(&Binary::And.of(a, b).zero_extend(8, 9)), None);
    }
}
