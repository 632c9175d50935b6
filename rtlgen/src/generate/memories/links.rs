//! The ports that reach one memory, as every kind of memory sees them.

use super::access::ControlLink;
use crate::generate::builder::NetlistBuilder;
use crate::generate::context::Context;
use crate::generate::settings::is_chosen;
use crate::netlist::{Binary, Connections, Expression, Owner, Purpose, SignalId, Statement};
use kugel_ir::hardware::{
    Architecture, Cycles, ElementId, Memory, MemoryId, MemoryPort, Port, Setting,
};
use kugel_ir::interface::Pin;
use std::collections::BTreeMap;

/// One port's connection to one memory.
pub struct Link {
    port: ElementId,
    cycle: Cycles,
    /// When it has its index or key, and on which wire. That is before `cycle` for the write port
    /// of a pipelined CAM, which must know by then whether it has the key.
    request: (Cycles, Port),
    /// The condition under which the port is set to this memory, unless it always is.
    chosen: Option<Expression>,
    /// Set while the port writes to this memory, if it ever can.
    pub writing: Option<SignalId>,
}

/// A value, and the condition under which it applies, unless it always does.
pub type Arm = (Option<Expression>, Expression);

pub struct Links<'a> {
    pub context: &'a Context<'a>,
    pub memory: &'a Memory,
    /// Starts the names of the memory's signals.
    pub stem: String,
    pub owner: Owner,
    pub access: ControlLink,
    all: Vec<Link>,
}

/// What a memory gives to the rest of the datapath.
pub struct Stored {
    /// For outputs of its ports.
    pub answers: Vec<(Port, Arm)>,
    pub unread: Vec<SignalId>,
}

/// Leaves out the memories that no port reaches.
pub fn by_memory(context: &Context, built: &[ElementId]) -> BTreeMap<MemoryId, Vec<Link>> {
    let (settings, mut links) = (&context.settings, BTreeMap::<MemoryId, Vec<Link>>::new());
    for &id in built {
        let Some(port) = context.architecture.element_at(id).kind.memory_port() else { continue };
        let (count, request) = (port.memories.len(), request(context.architecture, id, port));
        for at in settings.known_choice(id).map_or(0..count, |at| at..at + 1) {
            let chosen = settings.run_time_choice(id).map(|choice| is_chosen(choice, at, count));
            let link = Link { port: id, cycle: port.cycle, request, chosen, writing: None };
            links.entry(port.memories[at]).or_default().push(link);
        }
    }
    links
}

fn request(architecture: &Architecture, id: ElementId, port: &MemoryPort) -> (Cycles, Port) {
    let (element, memory) = (architecture.element_at(id), architecture.memory_at(port.memories[0]));
    let Some(key) = element.input(Pin::Key) else {
        return (port.cycle, element.input(Pin::Index).expect("a RAM's port has an index"));
    };
    let lead = if memory.is_pipelined() && port.access.can_write() { memory.latency } else { 0 };
    let early = architecture.before_registers(key, lead).expect("validation found the registers");
    (port.cycle - lead, early)
}

/// The first value whose condition holds, or else the last.
pub fn first_of(mut arms: Vec<Arm>, width: u32) -> Expression {
    let Some((_, last)) = arms.pop() else { return Expression::decimal(width, 0) };
    if arms.is_empty() {
        return last;
    }
    let arms = arms.into_iter().map(|(it, value)| (it.unwrap_or(Expression::bit(true)), value));
    Expression::Conditional { arms: arms.collect(), otherwise: Box::new(last) }
}

impl<'a> Links<'a> {
    pub fn new(
        builder: &mut NetlistBuilder,
        context: &'a Context<'a>,
        memory: &'a Memory,
        stem: String,
        purpose: Purpose,
        mut all: Vec<Link>,
        access: ControlLink,
    ) -> Self {
        let writers = all.iter_mut().filter(|link| context.settings.may_write(link.port));
        for (at, link) in writers.enumerate() {
            link.writing = Some(builder.scalar(format!("{stem}_writing{at}")));
        }
        let name = memory.name.clone();
        let owner = context.owner_beside(all[0].port, name, purpose, Some(all[0].cycle));
        Self { context, memory, stem, owner, access, all }
    }

    /// The statements that drive each link's `writing`.
    pub fn write_conditions(&self) -> Vec<Statement> {
        let condition = |(link, writing): (&Link, SignalId)| {
            let mode = self.context.settings.expression(link.port, Setting::Write);
            let terms = [self.active(link, link.cycle)].into_iter().chain(mode);
            let enable = self.input(link, Pin::Enable);
            Statement::Wire(writing, Binary::LogicalAnd.join(terms.chain([enable])))
        };
        self.writers().map(condition).collect()
    }

    pub fn any_writing(&self) -> Expression {
        Expression::any(self.writers().map(|(_, writing)| writing), 1)
    }

    /// That input of the port that is writing.
    pub fn written(&self, pin: Pin, width: u32) -> Expression {
        let arm = |(link, writing): (_, SignalId)| (Some(writing.into()), self.input(link, pin));
        first_of(self.writers().map(arm).collect(), width)
    }

    /// The control side needs one reader, even where no port reads.
    pub fn reader_count(&self) -> u32 {
        self.readers().count().max(1) as u32
    }

    /// `width` bits for each reader, the first reader's lowest.
    pub fn for_each_reader(&self, width: u32, bits: impl Fn(&Link) -> Expression) -> Expression {
        match self.readers().next() {
            None => Expression::decimal(width, 0),
            Some(_) => Expression::concatenate(self.readers().rev().map(bits)),
        }
    }

    /// The index or the key of each reader.
    pub fn addresses(&self, width: u32) -> Expression {
        self.for_each_reader(width, |link| self.context.signal(link.request.1).into())
    }

    /// For each reader, the cycle and the wire of its index or key.
    pub fn requests(&self) -> impl Iterator<Item = (Cycles, Port)> {
        self.readers().map(|link| link.request)
    }

    /// For each reader, whether a packet is reading.
    pub fn reading(&self) -> Expression {
        self.reading_after(0)
    }

    /// For each reader, whether a packet gave its address so many cycles ago.
    pub fn reading_after(&self, cycles: Cycles) -> Expression {
        self.for_each_reader(1, |link| self.active(link, link.request.0 + cycles))
    }

    /// A pipelined CAM's write port, and the reader that searches for it.
    pub fn early_searcher(&self) -> Option<(ElementId, u32)> {
        let mut early = self.answered().filter(|(link, _)| link.request.0 < link.cycle);
        early.next().map(|(link, reader)| (link.port, reader))
    }

    /// For each reader, whether this cycle's write is one that it must see.
    pub fn forwarding(&self) -> Expression {
        self.for_each_reader(1, |link| Expression::any(self.earlier_packets(link), 1))
    }

    /// The parameters that every memory's module has. `readers` is its name for their number.
    pub fn parameters(&self, readers: &'static str) -> Connections {
        let shape = self.memory.shape;
        let mut parameters = Expression::integers([
            ("WIDTH", shape.width),
            ("DEPTH", shape.capacity),
            ("INDEX_WIDTH", shape.index_width()),
            (readers, self.reader_count()),
        ]);
        if !self.memory.is_pipelined() {
            let forwards =
                |link: &Link| Expression::bit(self.earlier_packets(link).next().is_some());
            parameters.push(("FORWARDING", self.for_each_reader(1, forwards)));
        }
        parameters
    }

    /// Gives the output `pin` of each reader its `width` bits of `results`.
    pub fn answers(&self, pin: Pin, results: SignalId, width: u32) -> Vec<(Port, Arm)> {
        let answer = |(link, at): (&Link, u32)| {
            let arm = (link.chosen.clone(), results.slice(at * width, width));
            (self.context.port(link.port, pin), arm)
        };
        self.answered().map(answer).collect()
    }

    /// The ports of a pipelined memory share a reader if they have the same request.
    fn readers(&self) -> impl DoubleEndedIterator<Item = &Link> {
        let reads = |&(at, link): &(usize, &Link)| {
            let is_alike = |it: &Link| self.has_outputs(it) && it.request == link.request;
            self.has_outputs(link)
                && !(self.memory.is_pipelined() && self.all[..at].iter().any(is_alike))
        };
        self.all.iter().enumerate().filter(reads).map(|(_, link)| link)
    }

    /// Each link whose port has outputs, with the number of its reader.
    fn answered(&self) -> impl Iterator<Item = (&Link, u32)> {
        self.all.iter().filter(|link| self.has_outputs(link)).zip(0..).map(|(link, own)| {
            let shared = || self.requests().position(|request| request == link.request);
            (link, self.memory.is_pipelined().then(shared).flatten().map_or(own, |at| at as u32))
        })
    }

    fn has_outputs(&self, link: &Link) -> bool {
        self.context.ports(link.port).next().is_some()
    }

    fn writers(&self) -> impl Iterator<Item = (&Link, SignalId)> {
        self.all.iter().filter_map(|link| Some((link, link.writing?)))
    }

    /// The `writing` of the ports whose writes are an earlier packet's, and are forwarded.
    fn earlier_packets(&self, reader: &Link) -> impl Iterator<Item = SignalId> {
        let is_forwarded = |writer: &Link| self.memory.forwarding && writer.cycle > reader.cycle;
        self.writers().filter(move |(writer, _)| is_forwarded(writer)).map(|(_, writing)| writing)
    }

    fn active(&self, link: &Link, cycle: Cycles) -> Expression {
        let has_packet = self.context.valid.bit(cycle);
        Binary::LogicalAnd.join([has_packet].into_iter().chain(link.chosen.clone()))
    }

    fn input(&self, link: &Link, pin: Pin) -> Expression {
        self.context.input(link.port, pin).into()
    }
}
