//! The body of `kugel_datapath`: a signal for each element, cycle by cycle.

use super::memories;
use super::names::Stems;
use super::outline::{Outline, Owner, Purpose, Signal, signal};
use super::settings::Settings;
use super::syntax::{bits, concatenate, connections, emit, zero_extend};
use super::units::{OPERANDS, Unit, Units, expression};
use kugel_ir::hardware::{Architecture, Cycles, Element, ElementId, ElementKind, Port, Setting};
use kugel_ir::op::Op;
use kugel_ir::{StateKind, index_width};
use rustc_hash::FxHashMap;

const OWN_INPUTS: [&str; 11] = [
    "valid",
    "code_write",
    "code_word",
    "state_clear",
    "state_read",
    "state_write",
    "state_memory",
    "state_index",
    "state_value",
    "state_present",
    "1'b0",
];

pub struct Datapath {
    pub outline: Outline,
    pub units: Units,
    pub has_ram: bool,
    pub has_cam: bool,
}

/// The name of every element's outputs.
pub struct Signals {
    pub stems: Vec<String>,
    outputs: Vec<Vec<String>>,
}

impl std::ops::Index<Port> for Signals {
    type Output = str;

    fn index(&self, port: Port) -> &str {
        &self.outputs[port.element.index()][usize::from(port.output)]
    }
}

impl Signals {
    fn of(architecture: &Architecture, stems: &mut Stems) -> Self {
        let mut this = Self { stems: Vec::new(), outputs: Vec::new() };
        for (id, element) in architecture.all_elements() {
            let stem = stems.claim(&element.name, id.index());
            this.outputs.push(match element.kind {
                ElementKind::PacketIn { .. } => {
                    ["entry_prefix", "entry_length", "entry_port"].map(String::from).into()
                }
                ElementKind::Cam(_) => vec![format!("{stem}_hit"), format!("{stem}_out")],
                ElementKind::Register => vec![format!("{stem}_reg")],
                _ => vec![format!("{stem}_out")],
            });
            this.stems.push(stem);
        }
        this
    }
}

struct Writer<'a> {
    architecture: &'a Architecture,
    settings: Settings<'a>,
    signals: &'a Signals,
    outline: Outline,
    units: Units,
    /// Routers with the same inputs share one concatenation of them.
    buses: FxHashMap<&'a [Port], String>,
}

pub fn generate(architecture: &Architecture, baked: Option<&[u32]>) -> Datapath {
    let (settings, mut stems) = (Settings { architecture, baked }, Stems::default());
    let (signals, built) = (Signals::of(architecture, &mut stems), settings.built());
    let mut outline = Outline::new(architecture);
    track_packets(&mut outline, architecture.depth().max(1));
    let spare_code = settings.registers(&mut outline);
    let mut writer = Writer {
        architecture,
        settings,
        signals: &signals,
        outline,
        units: Units::default(),
        buses: FxHashMap::default(),
    };
    let mut elements: Vec<_> =
        architecture.all_elements().filter(|(id, _)| built[id.index()]).collect();
    elements.sort_by_key(|&(id, _)| architecture.cycle(id));
    for together in elements.chunk_by(|a, b| architecture.cycle(a.0) == architecture.cycle(b.0)) {
        match architecture.cycle(together[0].0) {
            Some(cycle) => emit!(writer.outline.text, "// Cycle {cycle}\n"),
            None => emit!(writer.outline.text, "// Constants\n"),
        }
        together.iter().for_each(|&(id, element)| writer.element(id, element));
        writer.outline.text.push('\n');
    }
    let Writer { mut outline, units, .. } = writer;
    let (kinds, mut unread) =
        memories::generate(&mut outline, settings, &signals, &built, &mut stems);
    unread.extend(
        partly_read(settings, &built).map(|port| signals[port].to_owned()).chain(spare_code),
    );
    let unread = unread.iter().map(String::as_str).chain(OWN_INPUTS);
    emit!(
        outline.text,
        "// Signals of which some bits may go nowhere.\nwire unused = &{};",
        concatenate(unread)
    );
    Datapath {
        outline,
        units,
        has_ram: kinds.contains(&StateKind::Array),
        has_cam: kinds.contains(&StateKind::Table),
    }
}

fn track_packets(outline: &mut Outline, depth: Cycles) {
    let owner = Owner::shared("valid bits", Purpose::Registers);
    let earlier = (depth > 1).then(|| bits("later", 0, depth - 1));
    let shifted = concatenate(earlier.as_deref().into_iter().chain(["entry_valid"]));
    emit!(outline.text, "// Bit n of `valid` is set while a packet is in cycle n.");
    outline.register(owner.clone(), signal("later", depth), "", &format!("rst ? 0 : {shifted}"));
    outline.wire(owner.clone(), signal("valid", depth + 1), "{later, entry_valid}");
    outline.assign(owner, signal("drained", 1), "later == 0");
    outline.text.push('\n');
}

/// The outputs that no element reads whole.
fn partly_read(settings: Settings, built: &[bool]) -> impl Iterator<Item = Port> {
    let elements = settings.architecture.all_elements().filter(|(id, _)| built[id.index()]);
    let mut read = vec![0u8; built.len()];
    let mut outputs = Vec::new();
    for (id, element) in elements {
        if !matches!(
            element.kind,
            ElementKind::Slice { .. } | ElementKind::Ram(_) | ElementKind::Cam(_)
        ) {
            settings
                .inputs(id)
                .iter()
                .for_each(|input| read[input.element.index()] |= 1 << input.output);
        }
        outputs.extend(
            (0..settings.architecture.output_widths(id).len() as u8)
                .map(|output| id.output(output)),
        );
    }
    outputs.into_iter().filter(move |port| read[port.element.index()] & 1 << port.output == 0)
}

impl<'a> Writer<'a> {
    fn element(&mut self, id: ElementId, element: &'a Element) {
        let (architecture, signals) = (self.architecture, self.signals);
        let input = |at: usize| &signals[element.inputs[at]];
        let value = match (&element.kind, self.settings.known_choice(id)) {
            (&ElementKind::PacketIn { prefix_bytes, .. }, _) => {
                return self.prefix_size("entry_bytes", id, prefix_bytes);
            }
            (&ElementKind::PacketOut { prefix_bytes, cycle, .. }, _) => {
                self.prefix_size("exit_bytes", id, prefix_bytes);
                let owner = self.owner(id);
                let valid = bits("valid", cycle, 1);
                self.outline.assign(owner.clone(), signal("exit_valid", 1), &valid);
                let names = ["exit_command", "exit_prefix", "exit_length"];
                for (name, &port) in names.into_iter().zip(element.inputs.iter()) {
                    let wire = signal(name, architecture.width(port));
                    self.outline.assign(owner.clone(), wire, &signals[port]);
                }
                return;
            }
            (ElementKind::Ram(_) | ElementKind::Cam(_), _) => {
                let outputs = 0..architecture.output_widths(id).len() as u8;
                return outputs.for_each(|at| self.outline.declare(&self.signal(id.output(at))));
            }
            (ElementKind::Register, _) => {
                let register = self.signal(id.output(0));
                return self.outline.register(self.owner(id), register, "", input(0));
            }
            (ElementKind::Constant(value), _) => format!("{value:?}"),
            (ElementKind::Immediate { .. }, _) => {
                self.settings.expression(id, Setting::Value).unwrap_or_default()
            }
            (ElementKind::Merge, _) => concatenate((0..element.inputs.len()).map(input)),
            (&ElementKind::Extend { width, signed }, _) => {
                self.extension(id, element.inputs[0], width, signed)
            }
            (ElementKind::Router, Some(choice)) => input(choice).to_owned(),
            (ElementKind::Router, None) => return self.router(id, &element.inputs),
            (ElementKind::Slice { offsets, width }, Some(choice)) => {
                bits(input(0), offsets[choice], *width)
            }
            (ElementKind::Slice { offsets, width }, None) => {
                let input_width = architecture.width(element.inputs[0]);
                let unit = Unit::Selector { input_width, offsets: offsets.clone(), width: *width };
                return self.instance(id, unit, vec![("sources", input(0).to_owned())]);
            }
            (ElementKind::Alu { ops, latency }, Some(choice)) => {
                return self.alu(id, &ops[choice..=choice], *latency);
            }
            (ElementKind::Alu { ops, latency }, None) => return self.alu(id, ops, *latency),
        };
        self.wire(id, &value);
    }

    fn prefix_size(&mut self, name: &str, id: ElementId, most: u32) {
        let size =
            match (self.settings.expression(id, Setting::Choice), self.settings.known_choice(id)) {
                (None, _) => format!("10'd{most}"),
                (_, Some(choice)) => format!("10'd{}", choice + 1),
                (Some(choice), None) => {
                    let choice = zero_extend(&choice, index_width(most), 10);
                    format!("{choice} < 10'd{most} ? {choice} + 10'd1 : 10'd{most}")
                }
            };
        let owner = Owner::shared("prefix size", Purpose::PacketIo);
        self.outline.assign(owner, signal(name, 10), &size);
    }

    fn owner(&self, id: ElementId) -> Owner {
        let element = self.architecture.element_at(id);
        let purpose = match element.kind {
            ElementKind::Alu { .. } => Purpose::Alus,
            ElementKind::Register => Purpose::Registers,
            _ => Purpose::Interconnect,
        };
        self.outline.owner(&element.name, purpose, self.architecture.cycle(id))
    }

    fn signal(&self, port: Port) -> Signal {
        signal(&self.signals[port], self.architecture.width(port))
    }

    fn wire(&mut self, id: ElementId, value: &str) {
        self.outline.wire(self.owner(id), self.signal(id.output(0)), value);
    }

    fn extension(&self, id: ElementId, input: Port, width: u32, signed: Option<bool>) -> String {
        let (name, from) = (&self.signals[input], self.architecture.width(input));
        let sign = bits(name, from - 1, 1);
        let fill = match self.settings.expression(id, Setting::Signed) {
            Some(setting) => format!("{setting} & {sign}"),
            None if signed == Some(true) => sign,
            None => return zero_extend(name, from, width),
        };
        if from == width {
            format!("{name} | {{{width}{{1'b0 & {fill}}}}}")
        } else {
            format!("{{{{{}{{{fill}}}}}, {name}}}", width - from)
        }
    }

    fn router(&mut self, id: ElementId, inputs: &'a [Port]) {
        let width = self.architecture.width(id.output(0));
        let input_width = width * inputs.len() as u32;
        let owner = self.owner(id);
        let bus = self.buses.entry(inputs).or_insert_with(|| {
            let name = format!("{}_sources", self.signals.stems[id.index()]);
            let sources = concatenate(inputs.iter().rev().map(|&input| &self.signals[input]));
            self.outline.wire(owner, signal(&name, input_width), &sources);
            name
        });
        let (ports, offsets) =
            (vec![("sources", bus.clone())], (0..input_width).step_by(width as usize).collect());
        self.instance(id, Unit::Selector { input_width, offsets, width }, ports);
    }

    fn alu(&mut self, id: ElementId, ops: &[Op], latency: Cycles) {
        let inputs = self.settings.inputs(id);
        let operands: Vec<String> =
            inputs.iter().map(|&input| self.signals[input].to_owned()).collect();
        let (width, result_width) =
            (self.architecture.width(inputs[0]), self.architecture.width(id.output(0)));
        if let ([op], 0) = (ops, latency) {
            let value = expression(*op, &operands, width);
            return self.wire(
                id,
                &zero_extend(&value, if op.is_comparison() { 1 } else { width }, result_width),
            );
        }
        let clock = (latency > 0).then(|| ("clk", "clk".to_owned()));
        let ports = clock.into_iter().chain(OPERANDS.into_iter().zip(operands)).collect();
        self.instance(id, Unit::Alu { ops: ops.to_vec(), width, result_width, latency }, ports);
    }

    fn instance(&mut self, id: ElementId, unit: Unit, mut ports: Vec<(&str, String)>) {
        let (result, stem) = (&self.signals[id.output(0)], &self.signals.stems[id.index()]);
        if self.settings.known_choice(id).is_none() {
            ports.extend(
                self.settings.expression(id, Setting::Choice).map(|choice| ("choice", choice)),
            );
        }
        ports.push(("result", result.to_owned()));
        let result = self.signal(id.output(0));
        self.outline.declare(&result);
        let text = format!("{} {stem}_unit ({});", self.units.module(unit), connections(ports));
        self.outline.statements(self.owner(id), vec![result], &text);
    }
}
