//! Connects each memory to the ports that can reach it, and to the control side.

use super::datapath::Signals;
use super::names::Stems;
use super::outline::{Outline, Purpose, signal};
use super::settings::Settings;
use super::syntax::{bits, concatenate, connections, emit, join};
use super::{access, banks};
use kugel_ir::hardware::{Architecture, Cycles, ElementId, Memory, MemoryId, Port, Setting};
use kugel_ir::{StateKind, index_width};
use std::collections::BTreeMap;

/// One port's way to one memory.
struct Link {
    port: ElementId,
    cycle: Cycles,
    /// The condition under which the port is set to this memory, unless it always is.
    chosen: Option<String>,
}

pub fn state_words(architecture: &Architecture) -> u32 {
    architecture
        .all_memories()
        .iter()
        .map(|memory| memory.shape.width.div_ceil(32))
        .max()
        .unwrap_or(1)
}

struct Wiring<'a> {
    outline: &'a mut Outline,
    settings: Settings<'a>,
    signals: &'a Signals,
    /// For each output of a port, what each of its memories gives it, and under which condition.
    answers: BTreeMap<Port, Vec<(Option<String>, String)>>,
    unread: Vec<String>,
}

/// Gives the kinds of memory that were built, and signals that may be left unread.
pub fn generate(
    outline: &mut Outline,
    settings: Settings,
    signals: &Signals,
    built: &[bool],
    stems: &mut Stems,
) -> (Vec<StateKind>, Vec<String>) {
    let architecture = settings.architecture;
    let mut wiring =
        Wiring { outline, settings, signals, answers: BTreeMap::new(), unread: Vec::new() };
    let (mut kinds, mut found) = (Vec::new(), Vec::new());
    for (id, links) in links(settings, built) {
        let memory = architecture.memory_at(id);
        let stem = stems.claim(&memory.name, id.index());
        access::select(wiring.outline, id, &stem);
        wiring.memory(id, memory, &stem, &links);
        kinds.push(memory.shape.kind);
        found.push((memory.shape.width, stem));
    }
    wiring.answer_ports();
    access::gather(wiring.outline, found, state_words(architecture) * 32);
    (kinds, wiring.unread)
}

fn links(settings: Settings, built: &[bool]) -> BTreeMap<MemoryId, Vec<Link>> {
    let mut links = BTreeMap::<MemoryId, Vec<Link>>::new();
    for (id, element) in settings.architecture.all_elements().filter(|(id, _)| built[id.index()]) {
        let Some(port) = element.kind.memory_port() else { continue };
        let (known, count) = (settings.known_choice(id), port.memories.len());
        for choice in known.map_or(0..count, |choice| choice..choice + 1) {
            let setting = settings.expression(id, Setting::Choice).filter(|_| known.is_none());
            let test = if choice + 1 == count { ">=" } else { "==" };
            let chosen =
                setting.map(|it| format!("{it} {test} {}'d{choice}", index_width(count as u32)));
            links.entry(port.memories[choice]).or_default().push(Link {
                port: id,
                cycle: port.cycle,
                chosen,
            });
        }
    }
    links
}

pub fn any(terms: Vec<String>, width: u32) -> String {
    if terms.is_empty() { format!("{width}'d0") } else { join(terms, " |") }
}

/// The first value whose condition holds, or else the last.
fn first_of(arms: &[(Option<String>, String)], width: u32) -> String {
    let Some(((_, last), others)) = arms.split_last() else { return format!("{width}'d0") };
    let others = others
        .iter()
        .map(|(condition, value)| format!("{} ? {value}", condition.as_deref().unwrap_or("1'b1")));
    join(others.chain([last.clone()]), " :")
}

impl Wiring<'_> {
    fn input(&self, link: &Link, at: usize) -> String {
        self.signals[self.settings.architecture.element_at(link.port).inputs[at]].to_owned()
    }

    /// A RAM port's index, or a CAM port's key.
    fn address(&self, link: &Link) -> String {
        self.input(
            link,
            usize::from(self.settings.architecture.element_at(link.port).inputs.len() > 1),
        )
    }

    fn active(link: &Link) -> String {
        join([format!("valid[{}]", link.cycle)].into_iter().chain(link.chosen.clone()), " &&")
    }

    fn memory(&mut self, id: MemoryId, memory: &Memory, stem: &str, links: &[Link]) {
        let (architecture, shape) = (self.settings.architecture, memory.shape);
        let (width, index_width, is_ram) =
            (shape.width, shape.index_width(), shape.kind == StateKind::Array);
        emit!(
            self.outline.text,
            "// Memory {}: {} entries of {width} bits\n",
            id.index(),
            shape.capacity
        );
        let purpose = if is_ram { Purpose::Ram } else { Purpose::Cam };
        let first_port = &architecture.element_at(links[0].port).name;
        let mut owner = self.outline.owner(first_port, purpose, Some(links[0].cycle));
        owner.name.clone_from(&memory.name);
        let mut text = String::new();

        let writers: Vec<&Link> =
            links.iter().filter(|link| self.settings.may_write(link.port)).collect();
        let writing =
            |link: &Link| match writers.iter().position(|writer| std::ptr::eq(*writer, link)) {
                Some(at) => format!("{stem}_writing{at}"),
                None => "1'b0".to_owned(),
            };
        for link in &writers {
            let mode = self.settings.expression(link.port, Setting::Write).unwrap_or_default();
            emit!(
                text,
                "wire {} = {} && {mode} && {};",
                writing(link),
                Self::active(link),
                self.input(link, 0)
            );
        }
        let written = |at: usize, width: u32| {
            first_of(
                &writers
                    .iter()
                    .map(|link| (Some(writing(link)), self.input(link, at)))
                    .collect::<Vec<_>>(),
                width,
            )
        };
        let readers: Vec<&Link> =
            links.iter().filter(|link| !architecture.output_widths(link.port).is_empty()).collect();
        let earlier_packets = |reader: &Link| -> Vec<String> {
            let later_ports =
                writers.iter().filter(|writer| memory.forwarding && writer.cycle > reader.cycle);
            later_ports.map(|writer| writing(writer)).collect()
        };
        // The control side needs one reader, even where no port reads.
        let count = readers.len().max(1) as u32;
        let each = |width: u32, part: &dyn Fn(&Link) -> String| match readers.is_empty() {
            true => format!("{width}'d0"),
            false => concatenate(readers.iter().rev().map(|link| part(link))),
        };
        let parameters = [
            ("WIDTH", width.to_string()),
            ("DEPTH", shape.capacity.to_string()),
            ("INDEX_WIDTH", index_width.to_string()),
            (if is_ram { "READERS" } else { "PORTS" }, count.to_string()),
            (
                "FORWARDING",
                each(1, &|link| format!("1'b{}", u8::from(!earlier_packets(link).is_empty()))),
            ),
        ];
        let (active, forward) =
            (each(1, &Self::active), each(1, &|link| any(earlier_packets(link), 1)));
        let (results, hits) = (format!("{stem}_results"), format!("{stem}_hits"));
        let addresses = each(if is_ram { index_width } else { width }, &|link| self.address(link));
        let mut ports = vec![("clk", "clk".to_owned())];
        ports.extend(match is_ram {
            true => vec![
                ("write_enable", any(writers.iter().map(|link| writing(link)).collect(), 1)),
                ("write_index", written(1, index_width)),
                ("write_value", written(2, width)),
                ("read_enable", active.clone()),
                ("read_index", addresses.clone()),
                ("read_forward", forward),
                ("read_value", results.clone()),
                ("state_clear", "state_clear".to_owned()),
                ("state_read", "state_read".to_owned()),
            ],
            false => vec![
                ("write_enable", each(1, &writing)),
                ("write_key", written(1, width)),
                ("write_hint", written(2, index_width)),
                ("search_key", format!("{stem}_sought")),
                ("search_forward", forward),
                ("hit", hits.clone()),
                ("index", results.clone()),
                ("state_present", "state_present".to_owned()),
            ],
        });
        ports.extend([
            ("state_selected", format!("{stem}_selected")),
            ("state_write", "state_write".to_owned()),
            ("state_index", bits("state_index", 0, index_width)),
            ("state_value", bits("state_value", 0, width)),
            ("found_value", format!("{stem}_found")),
            ("found_present", format!("{stem}_occupied")),
        ]);

        let result_width = if is_ram { width } else { index_width };
        let mut outputs = vec![
            signal(&results, count * result_width),
            signal(format!("{stem}_found"), width),
            signal(format!("{stem}_occupied"), 1),
        ];
        outputs.extend((!is_ram).then(|| signal(&hits, count)));
        outputs.iter().for_each(|wire| self.outline.declare(wire));
        if !is_ram {
            let banks = banks::generate(self.outline, &owner, stem, shape, (count, &addresses));
            outputs.extend(banks.inputs);
            ports.extend(banks.connections);
            emit!(text, "assign {stem}_searching = {active};");
        }
        let module = if is_ram { "kugel_ram" } else { "kugel_cam" };
        emit!(
            text,
            "{module} #({}) {stem}_store (\n    {}\n);",
            connections(parameters),
            connections(ports)
        );
        self.outline.statements(owner, outputs, &text);
        for (at, link) in (0..).zip(&readers) {
            let hit = (!is_ram).then(|| bits(&hits, at, 1));
            let answers = hit.into_iter().chain([bits(&results, at * result_width, result_width)]);
            for (output, answer) in (0..).zip(answers) {
                let known = self.answers.entry(link.port.output(output)).or_default();
                known.push((link.chosen.clone(), answer));
            }
        }
        self.unread.extend(readers.is_empty().then_some(results));
    }

    fn answer_ports(&mut self) {
        let architecture = self.settings.architecture;
        for (&port, answers) in &self.answers {
            let (id, width) = (port.element, architecture.width(port));
            let (element, stem) = (architecture.element_at(id), &self.signals.stems[id.index()]);
            let is_cam = architecture.output_widths(id).len() == 2;
            let purpose = if is_cam { Purpose::Cam } else { Purpose::Ram };
            let owner = self.outline.owner(&element.name, purpose, architecture.cycle(id));
            let mut answer = first_of(answers, width);
            let mode = self.settings.expression(id, Setting::Write);
            if let (1, Some(mode)) = (port.output, mode) {
                let hint = signal(format!("{stem}_hint"), width);
                self.outline.register(owner.clone(), hint, "", &self.signals[element.inputs[2]]);
                answer = format!("{mode} && !{stem}_hit ? {stem}_hint : {answer}");
            }
            self.outline.assign(owner, signal(&self.signals[port], width), &answer);
        }
    }
}
