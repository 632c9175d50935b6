//! A front end with no source language, whose values are plain LogicIR values.

use super::{BuildError, FrontEnd, Lookup, OutgoingFrame, ProgramBuilder, Stop};
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{Frame, Interpreter, Program, State, StateId, Value};
use kugel_ir::state::{Shape, StateKind};
use kugel_ir::{Fault, PORT_WIDTH, ShapeError};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Line = u32;
type Error = BuildError<Line>;

/// A statement gives `None`.
#[derive(Default)]
struct Plain(ProgramBuilder<Option<Value>, Line>);

impl FrontEnd for Plain {
    type Value = Option<Value>;
    type Location = Line;
    type Error = Error;

    fn builder(&mut self) -> &mut ProgramBuilder<Option<Value>, Line> {
        &mut self.0
    }

    fn explain(error: Error, _: Line) -> Error {
        error
    }

    fn select(
        &mut self,
        condition: Value,
        then: &Option<Value>,
        otherwise: &Option<Value>,
        _: Line,
    ) -> Result<Option<Value>, Stop<Error>> {
        Ok(then.zip(*otherwise).map(|(a, b)| self.0.graph.select(condition, a, b)))
    }
}

impl Plain {
    fn state(&mut self, kind: StateKind, capacity: u32) -> Result<StateId, Error> {
        let (name, shape) = (format!("{kind:?}"), Shape { kind, width: 8, capacity });
        self.0.declare_state(State { name, shape, relaxed: false })
    }

    fn with_constant(&mut self, op: BinaryOp, left: Value, right: u32) -> Value {
        let right = self.0.graph.number(self.0.graph.width(left), right);
        self.0.graph.binary(op, left, right)
    }

    fn forward(&mut self, port: Value, prefix: Value) -> Result<Option<Value>, Stop<Error>> {
        let (length, has_payload) = (self.0.incoming()?.length, self.0.graph.number(1, 1));
        self.0.forward(OutgoingFrame { port, prefix, length, has_payload, replication: None })?;
        Err(Stop::PathEnded)
    }

    fn finish(self) -> Result<Program, Error> {
        Ok(self.0.finish("plain", |line| format!("plain:{line}"))?.0)
    }
}

/// Builds what [`Model::process`] does.
fn build_limiter(plain: &mut Plain) -> Result<Option<Value>, Stop<Error>> {
    let (senders, counts) = (plain.state(StateKind::Table, 4)?, plain.state(StateKind::Array, 4)?);
    let sender = plain.0.declare_packet(8)?.prefix;
    let host = plain.0.graph.number(PORT_WIDTH, 1);
    let port = plain.0.declare_variable(Some(host));
    let count = plain.call(1, |plain| {
        let Lookup { hit, index } = plain.0.look_up(senders, sender)?;
        plain.branch(hit, 2, |plain, is_known| {
            if is_known {
                return Ok(None);
            }
            let (hint, zero) = (plain.0.graph.slice(sender, 0, 2), plain.0.graph.number(8, 0));
            let index = plain.0.insert(senders, sender, hint, 3)?;
            plain.0.write_array(counts, index, zero, 4)?;
            let monitor = plain.0.graph.number(PORT_WIDTH, 2);
            plain.0.assign(port, Some(monitor));
            Err(plain.return_value(Some(zero), 5))
        })?;
        let old = plain.0.read_array(counts, index)?;
        let new = plain.with_constant(BinaryOp::Add, old, 1);
        plain.0.write_array(counts, index, new, 6)?;
        Ok(Some(plain.0.read_array(counts, index)?))
    })?;
    let count = count.unwrap();
    let is_third = plain.with_constant(BinaryOp::Eq, count, 3);
    plain.branch(is_third, 7, |plain, is_third| match is_third {
        true => plain.0.drop_packet().map_or_else(|it| Err(it.into()), |_| Err(Stop::PathEnded)),
        false => Ok(None),
    })?;
    plain.forward(plain.0.variable(port).unwrap(), count)
}

#[derive(Default)]
struct Model([Option<(u8, u8)>; 4]);

impl Model {
    fn process(&mut self, sender: u8) -> Option<Frame> {
        let (port, count) = match &mut self.0[usize::from(sender % 4)] {
            Some((known, count)) if *known == sender => {
                *count = count.wrapping_add(1);
                (1, *count)
            }
            entry => (2, entry.insert((sender, 0)).1),
        };
        (count != 3).then(|| Frame { port, bytes: vec![count, 0xee] })
    }
}

#[test]
fn a_stateful_branching_program_needs_no_evaluator() {
    let mut plain = Plain::default();
    assert!(matches!(build_limiter(&mut plain), Err(Stop::PathEnded)));
    let program = plain.finish().unwrap();
    let (mut interpreter, mut model) = (Interpreter::new(&program), Model::default());
    let (mut rng, mut by_port) = (ChaCha8Rng::seed_from_u64(1), [0; 3]);
    for _ in 0..2000 {
        let sender = rng.random_range(0..7);
        let sent = interpreter.process(&Frame { port: 0, bytes: vec![sender, 0xee] });
        assert_eq!(sent, model.process(sender));
        by_port[sent.map_or(0, |frame| usize::from(frame.port))] += 1;
    }
    assert!(by_port.iter().all(|&count| count > 20), "drops, then each port: {by_port:?}");
}

#[test]
fn faults_of_the_packet_and_of_control_are_typed() {
    assert!(matches!(Plain::default().finish(), Err(Error::NoPacket)));
    let mut plain = Plain::default();
    assert!(matches!(plain.0.drop_packet(), Err(Error::NoPacket)));
    assert!(matches!(plain.0.declare_packet(12), Err(Error::PartialByte { width: 12 })));
    assert!(matches!(plain.0.declare_packet(0), Err(Error::Operands(Fault::PrefixSize))));
    let frame = plain.0.declare_packet(8).unwrap();
    assert!(matches!(plain.0.declare_packet(8), Err(Error::SecondPacket)));
    assert!(matches!(plain.return_value(None, 1), Stop::Error(Error::ReturnOutsideCall)));
    for too_wide in
        [plain.branch(frame.prefix, 2, |_, _| Ok(None)), plain.forward(frame.prefix, frame.prefix)]
    {
        assert!(matches!(too_wide, Err(Stop::Error(Error::Width { found: 8, .. }))));
    }
    // Whichever side leaves, the packets of the other are still undecided.
    for leaving in [true, false] {
        let is_one = plain.with_constant(BinaryOp::Eq, frame.prefix, leaving.into());
        let side = |plain: &mut Plain, side| match side == leaving {
            true => plain.forward(frame.port, frame.prefix),
            false => Ok(None),
        };
        plain.branch(is_one, 3, side).unwrap();
    }
    assert!(matches!(plain.finish(), Err(Error::Undecided)));
}

#[test]
fn faults_of_state_are_typed() {
    let mut plain = Plain::default();
    let empty = plain.state(StateKind::Array, 0);
    assert!(matches!(empty, Err(Error::Shape { cause: ShapeError::Capacity { .. }, .. })));
    let (array, byte) = (plain.state(StateKind::Array, 4).unwrap(), plain.0.graph.number(8, 0));
    let Plain(builder) = &mut plain;
    let [first, second] = [0, 1].map(|index| builder.graph.number(2, index));
    let (read, found) = (builder.read_array(array, byte), builder.look_up(array, byte));
    assert!(matches!(read, Err(Error::Operands(Fault::InputWidth { found: 8, .. }))));
    assert!(matches!(found, Err(Error::Operands(Fault::StateKind { .. }))));
    builder.write_array(array, first, byte, 1).unwrap();
    builder.write_array(array, first, byte, 2).unwrap();
    let written = builder.write_array(array, second, byte, 3);
    assert!(matches!(written, Err(Error::SecondWrite { first: 2, .. })));
}
