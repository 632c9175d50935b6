//! The whole words in each operand: results, and parts of the packet that need a field extractor.

use crate::dataflow::{Bit, ENTRY};
use crate::fabric::{Interconnect, Level, NetId, Requirement, RoutingGraph, Sink};
use crate::map::problem::Problem;
use crate::map::schedule::Reservation;
use crate::map::timing::Slot;
use kugel_ir::interface::Pin;
use rustc_hash::FxHashMap;

/// A word, its width, and its pin.
pub type Operand = (Reservation, u32, Pin);

/// For each operation, the words that must be routed to it. Its last pipelined unit stands for all.
pub fn operands(problem: &mut Problem, interconnect: &Interconnect) -> Vec<Vec<Operand>> {
    let (dataflow, fabric) = (problem.rules.dataflow, problem.rules.fabric);
    let mut all = Vec::new();
    for (id, operation) in dataflow.operations() {
        let is_pipelined =
            |slot: &&Slot| fabric.unit_cycles(slot.class).is_some_and(|it| it.0 < it.1);
        let last = problem.timing.pool(id).slots.iter().max_by_key(is_pipelined);
        let class = last.expect("the bounds found a unit").class;
        let unit = &interconnect[interconnect.units_of(class)[0]];
        let ports = fabric.operand_orders(unit.elements[0], operation).swap_remove(0);
        let mut own = Vec::new();
        for (at, (bits, (port, offset))) in operation.operands.iter().zip(ports).enumerate() {
            let (pin, graph) = (operation.operand_pin(at), &mut problem.rules.graph);
            let mut words = results_in(bits);
            if !interconnect.sees_packet(unit.input(pin))
                && let Requirement::Route(sink) =
                    graph.require_bits(Level::Exact, port, offset, bits)
            {
                let nets = packet_parts(graph, sink).into_iter();
                words.extend(
                    nets.map(|net| (Reservation::Packet(net), graph.nets[net].bits.len() as u32)),
                );
            }
            own.extend(words.into_iter().map(|(value, width)| (value, width, pin)));
        }
        all.push(own);
    }
    share_fields(&problem.rules.graph, &mut all);
    all
}

/// A word of the packet also serves the operands that take only its low bits.
fn share_fields(graph: &RoutingGraph, operands: &mut [Vec<Operand>]) {
    let mut by_lowest_bit = FxHashMap::<Bit, Vec<NetId>>::default();
    for (value, ..) in operands.iter().flatten() {
        if let &Reservation::Packet(net) = value {
            by_lowest_bit.entry(graph.nets[net].bits[0]).or_default().push(net);
        }
    }
    for (value, ..) in operands.iter_mut().flatten() {
        if let Reservation::Packet(net) = value {
            let bits = |net: NetId| &graph.nets[net].bits;
            let wider = by_lowest_bit[&bits(*net)[0]]
                .iter()
                .filter(|&&it| bits(it).starts_with(bits(*net)));
            *net = *wider.max_by_key(|&&it| bits(it).len()).expect("it starts with itself");
        }
    }
}

/// The parts of a sink that are merged from different routers, and have only the packet's bits.
fn packet_parts(graph: &mut RoutingGraph, sink: Sink) -> Vec<NetId> {
    let (element, net) = (sink.port.element, &graph.nets[sink.net]);
    if !net.has_packet {
        Vec::new()
    } else if graph.fabric.traits(element).concatenates && !graph.fabric.is_field(element) {
        let parts = graph.candidates(Level::Exact, sink).into_iter().flat_map(|it| it.upstream);
        parts.flat_map(|part| packet_parts(graph, part)).collect()
    } else {
        Vec::from_iter(net.result.is_none().then_some(sink.net))
    }
}

/// Each with the width up to the last bit of a run.
fn results_in(bits: &[Bit]) -> Vec<(Reservation, u32)> {
    let ends = bits.chunk_by(|a, b| a.is_followed_by(*b)).map(|run| run[run.len() - 1]);
    let result = |end| match end {
        Bit::Of { operation, output, bit } if operation != ENTRY => {
            Some((Reservation::Result(operation, output), u32::from(bit) + 1))
        }
        _ => None,
    };
    ends.filter_map(result).collect()
}
