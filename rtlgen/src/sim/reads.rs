//! What a part of a netlist reads.

use crate::netlist::{Expression, Part, SignalId, Statement};

/// The signals of other parts that it reads.
pub fn reads(part: &Part) -> Vec<SignalId> {
    let mut signals = Vec::new();
    for statement in &part.statements {
        match statement {
            Statement::Wire(_, value) | Statement::Assign(_, value) => collect(value, &mut signals),
            Statement::Register { enable, next, .. } => {
                signals.extend(enable);
                collect(next, &mut signals);
            }
            Statement::Instance(it) => it.ports.iter().for_each(|it| collect(&it.1, &mut signals)),
        }
    }
    signals.retain(|it| !part.outputs.contains(it));
    signals
}

fn collect(value: &Expression, signals: &mut Vec<SignalId>) {
    match value {
        Expression::Signal(signal) | Expression::Slice { signal, .. } => signals.push(*signal),
        Expression::Literal(_) | Expression::Parameter(_) => {}
        Expression::Replication(_, operand) | Expression::Unary(_, operand) => {
            collect(operand, signals)
        }
        Expression::Concatenation(operands) | Expression::Binary(_, operands) => {
            operands.iter().for_each(|it| collect(it, signals));
        }
        Expression::Conditional { arms, otherwise } => {
            let operands = arms.iter().flat_map(|(condition, then)| [condition, then]);
            operands.chain([&**otherwise]).for_each(|it| collect(it, signals));
        }
    }
}
