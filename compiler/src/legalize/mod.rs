//! Rewrites a program into equal ones that an architecture's units and memories can run.

mod arrangement;
mod conditions;
mod enables;
mod expand;
mod fields;
mod form;
mod lower;
mod simplify;
mod state;
#[cfg(test)]
mod tests;
mod trim;
mod updates;

pub use form::Form;
pub use trim::unused_bytes;

pub(crate) use state::banks_for;

use crate::dataflow::Dataflow;
use crate::fabric::{Category, Fabric};
use crate::stack::with_deep_stack;
use crate::structure::Structure;
use expand::{Target, expand};
use form::{TieBreak, entry_bytes};
use kugel_ir::Bits;
use kugel_ir::hardware::{Architecture, ElementKind, Setting};
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::Program;
use lower::Style;
use rustc_hash::FxHashSet;
pub use simplify::simplify;
use std::collections::BTreeMap;

/// An architecture with ALUs of more widths gets a form for the most common ones.
const MOST_WORD_WIDTHS: usize = 3;
/// The canonical orders that are tried, for programs of up to so many operations.
const ORDERS: [(usize, u64); 3] = [(40, 12), (200, 4), (usize::MAX, 1)];
const FOLDED_ORDERS: u64 = 2;

/// The forms of a program that the mapper tries first on an architecture. Each emits the same frames.
pub fn legalized_forms(program: &Program, architecture: &Architecture) -> Vec<Program> {
    with_deep_stack(|| {
        let forms = Legalizer::new(program, &Fabric::of(architecture)).written_forms();
        forms.into_iter().map(|form| form.program).collect()
    })
}

/// What `fixed` does with the chains from the reads of state to its writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Updates {
    AsWritten,
    /// No write waits for a read that cannot change it.
    Shortened,
}

/// The program as `fixed` has hardware for it. A remainder becomes steps, which can be pipelined.
pub fn hardwired_program(program: &Program, updates: Updates) -> Program {
    let unit_width = |op, width| (op != BinaryOp::Urem).then_some(width);
    let simplified = match updates {
        Updates::AsWritten => simplify(program),
        Updates::Shortened => simplify::with_independent_enables(program),
    };
    expand(
        simplified,
        Target { unit_width: &unit_width, has_polynomial: &|_| true, exit_metadata_bytes: 0 },
    )
}

pub fn hardwired_form(program: &Program, updates: Updates) -> Form {
    state::unchanged(hardwired_program(program, updates))
}

/// Whether the machine code only switches writes on.
pub fn is_hardwired(architecture: &Architecture) -> bool {
    architecture.code_layout().fields().iter().all(|field| field.setting == Setting::Write)
}

/// Gives the forms of a program, each once. The program fits if any of them does.
pub struct Legalizer<'a> {
    program: &'a Program,
    fabric: &'a Fabric<'a>,
    widths: Vec<u32>,
    seen: FxHashSet<u64>,
}

impl<'a> Legalizer<'a> {
    pub fn new(program: &'a Program, fabric: &'a Fabric<'a>) -> Self {
        Self { program, fabric, widths: word_widths(fabric), seen: FxHashSet::default() }
    }

    /// The forms that keep the program's own order and prefix. The operations as written come first.
    pub fn written_forms(&mut self) -> Vec<Form> {
        match self.fabric.architecture.word_width() {
            Some(width) => self.form_for_units(self.program, width, TieBreak::AsWritten),
            None => self.forms(self.program, TieBreak::AsWritten),
        }
    }

    /// The forms that are the same however the program is spelled, and whatever it leaves unused
    /// at the end of its prefix.
    pub fn canonical_forms(&mut self) -> Vec<Form> {
        let mut program = simplify(self.program);
        if self.has_room_for_prefix(&program) {
            program = trim::trimmed(&program);
        }
        if let Some(width) = self.fabric.architecture.word_width() {
            return self.form_for_units(&program, width, TieBreak::Canonical(0));
        }
        let plain = conditions::with_plain_conditions(&program);
        let fingerprint = |program| Structure::fingerprint(&Dataflow::of(program));
        let differs = fingerprint(&plain) != fingerprint(&program);
        let mut spellings = Vec::new();
        for program in [&plain].into_iter().chain(differs.then_some(&program)) {
            let size = Dataflow::of(program).len();
            let (_, orders) = ORDERS.into_iter().find(|it| size <= it.0).expect("the last has all");
            spellings.extend((0..orders).map(|seed| (program, TieBreak::Canonical(seed))));
        }
        let mut forms = self.folded_forms(&plain);
        forms.extend(spellings.iter().flat_map(|&(program, order)| self.forms(program, order)));
        for width in self.widths.clone() {
            let grids = lower::guessed_grids(&program, self.fabric, width);
            for &(program, order) in spellings.iter().filter(|_| !grids.is_empty()) {
                let fitted = self.fitted(simplify::with_short_updates(program), Some(width), order);
                let lowered = |&grid| {
                    lower::to_words(
                        &fitted,
                        self.fabric,
                        width,
                        Style { grid, ..Style::plain(order) },
                    )
                };
                let is_new = |it: &Form| self.seen.insert(Structure::fingerprint(&it.dataflow()));
                forms.extend(grids.iter().map(lowered).filter(is_new));
            }
        }
        forms
    }

    /// The form for an architecture that states its word, unless it has been given already.
    fn form_for_units(&mut self, program: &Program, width: u32, tie_break: TieBreak) -> Vec<Form> {
        let (apart, fields) = fields::with_fields_apart(&simplify(program));
        let short = updates::with_plain_updates(&simplify::with_independent_enables(&apart));
        let mut fitted = self.fitted(short, None, tie_break);
        fields::rejoin(&mut fitted.pieces, &fields, program);
        let style = Style { folds_choices: true, ..Style::plain(tie_break) };
        let form = lower::to_words(&fitted, self.fabric, width, style);
        Vec::from_iter(self.seen.insert(Structure::fingerprint(&form.dataflow())).then_some(form))
    }

    /// Canonical forms whose choices are folded, and whose writes wait for no read needlessly.
    fn folded_forms(&mut self, program: &Program) -> Vec<Form> {
        if is_hardwired(self.fabric.architecture) {
            let form = self.fitted(
                simplify::with_independent_enables(self.program),
                None,
                TieBreak::AsWritten,
            );
            return Vec::from_iter(
                self.seen.insert(Structure::fingerprint(&form.dataflow())).then_some(form),
            );
        }
        let short = simplify::with_independent_enables(program);
        let orders = (0..FOLDED_ORDERS).map(TieBreak::Canonical);
        let lowered = |(tie_break, width)| {
            let style = Style { folds_choices: true, ..Style::plain(tie_break) };
            lower::to_words(
                &self.fitted(short.clone(), Some(width), tie_break),
                self.fabric,
                width,
                style,
            )
        };
        let kinds = orders.flat_map(|order| self.widths.iter().map(move |&width| (order, width)));
        let mut forms: Vec<Form> = kinds.map(lowered).collect();
        forms.retain(|form| self.seen.insert(Structure::fingerprint(&form.dataflow())));
        forms
    }

    /// The prefix that a program declares is a demand on the parser, even where it is not used.
    fn has_room_for_prefix(&self, program: &Program) -> bool {
        let architecture = self.fabric.architecture;
        let available = architecture.width(architecture.packet_in().output(0)) / 8;
        entry_bytes(program) <= available
    }

    /// For any of the architecture's ALUs, or only for those of one width.
    fn expanded(&self, program: Program, word_width: Option<u32>) -> Program {
        let fabric = self.fabric;
        let unit_width = |op, width: u32| {
            let units =
                fabric.classes().filter(|&it| fabric.traits(it).ops.contains(&Op::Binary(op)));
            let widths = units.map(|it| fabric.operand_width(it));
            let usable = widths.filter(|&it| word_width.is_none_or(|word| it == word));
            usable.min_by_key(|&it| (it < width, it.abs_diff(width)))
        };
        let has_polynomial = |polynomial: &Bits| {
            let architecture = fabric.architecture;
            let units = fabric
                .classes()
                .filter(|&it| fabric.traits(it).ops.contains(&Op::Binary(BinaryOp::Crc)));
            let mut inputs = units.filter_map(|it| architecture.element_at(it).input(Pin::B));
            architecture.word_width().is_none()
                || inputs.any(|it| !matches!(fabric.kind(it.element), ElementKind::Constant(own) if own != polynomial))
        };
        let (_, exit_metadata_bytes) = fabric.architecture.metadata_bytes();
        expand(
            program,
            Target {
                unit_width: &unit_width,
                has_polynomial: &has_polynomial,
                exit_metadata_bytes,
            },
        )
    }

    fn fitted(&self, program: Program, word_width: Option<u32>, tie_break: TieBreak) -> Form {
        state::fit(self.expanded(program, word_width), self.fabric.architecture, tie_break)
    }

    fn forms(&mut self, program: &Program, tie_break: TieBreak) -> Vec<Form> {
        let mut forms = vec![self.fitted(simplify(program), None, tie_break)];
        if !self.widths.is_empty() {
            let short = simplify::with_short_updates(program);
            let lowered = |&width| {
                let fitted = self.fitted(short.clone(), Some(width), tie_break);
                lower::to_words(&fitted, self.fabric, width, Style::plain(tie_break))
            };
            forms.extend(self.widths.iter().map(lowered));
        }
        let fingerprints: Vec<u64> =
            forms.iter().map(|it| Structure::fingerprint(&it.dataflow())).collect();
        forms[0].is_in_words = fingerprints[1..].contains(&fingerprints[0]);
        forms
            .into_iter()
            .zip(fingerprints)
            .filter(|it| self.seen.insert(it.1))
            .map(|it| it.0)
            .collect()
    }
}

/// None for hardware without routers, which can only run operations as it has them wired.
fn word_widths(fabric: &Fabric) -> Vec<u32> {
    if !fabric.classes().any(|class| fabric.category(class) == Category::Router) {
        return Vec::new();
    }
    let mut weights = BTreeMap::<u32, usize>::new();
    for class in fabric.classes().filter(|&class| fabric.category(class) == Category::Alu) {
        let weight = fabric.traits(class).ops.len() * fabric.members(class).len();
        *weights.entry(fabric.operand_width(class)).or_default() += weight;
    }
    let mut widths: Vec<u32> = weights.keys().copied().filter(|&width| width > 1).collect();
    widths.sort_by_key(|width| std::cmp::Reverse(weights[width]));
    widths.truncate(MOST_WORD_WIDTHS);
    widths
}
