//! An instance of `kugel_state_relay`, which takes the control side to the memories of a large design.

use super::builder::NetlistBuilder;
use super::{memories, scale};
use crate::netlist::{Connections, Expression, Owner, SignalId};
use kugel_ir::hardware::Architecture;

/// What the control side asks, and the datapath's port for it.
const RELAYED: [(&str, &str); 6] = [
    ("asked_clear", "state_clear"),
    ("asked_read", "state_read"),
    ("asked_write", "state_write"),
    ("asked_index", "state_index"),
    ("asked_value", "state_value"),
    ("asked_present", "state_present"),
];

pub struct Relay {
    /// Set while no packet may enter.
    pub settling: SignalId,
    ready: SignalId,
    asked: [SignalId; RELAYED.len()],
}

impl Relay {
    /// `None` if the control side reaches the memories directly.
    pub fn declare(builder: &mut NetlistBuilder, architecture: &Architecture) -> Option<Self> {
        scale::is_large(architecture).then(|| {
            let mut wire = |name: &str, width| builder.declare_vector(name.to_owned(), width);
            let (settling, ready) = (wire("relay_settling", 1), wire("relay_ready", 1));
            let asked = RELAYED.map(|(name, port)| {
                builder.declare_vector(name.to_owned(), builder[builder.common(port)].width)
            });
            Self { settling, ready, asked }
        })
    }

    /// Takes the datapath's place at the `ports` of `kugel_control`, and among its `outputs`.
    pub fn insert(
        &self,
        builder: &mut NetlistBuilder,
        architecture: &Architecture,
        owner: Owner,
        (ports, outputs): (&mut Connections, &mut [SignalId]),
    ) {
        let mut divert = |port: &str, wire: SignalId| {
            let connection = ports.iter_mut().find(|it| it.0 == port).expect("it is connected");
            std::mem::replace(&mut connection.1, wire.into())
        };
        let mut own_ports = builder.same_names("clk rst busy");
        own_ports.extend([
            ("drained", divert("drained", self.ready)),
            ("ready", self.ready.into()),
            ("settling", self.settling.into()),
        ]);
        let mut own_outputs = vec![self.ready, self.settling];
        for ((name, port), asked) in RELAYED.into_iter().zip(self.asked) {
            own_ports.extend([(name, asked.into()), (port, divert(port, asked))]);
            let output = outputs.iter_mut().find(|it| **it == builder.common(port));
            own_outputs.push(std::mem::replace(output.expect("it is an output"), asked));
        }
        let parameters = Expression::integers([
            ("WIDTH", 32 * memories::state_words(architecture)),
            ("READ_CYCLES", memories::cycles_to_read(architecture)),
        ]);
        let instance = builder.instance("kugel_state_relay", "relay", parameters, own_ports);
        builder.generic_part(owner, own_outputs, [instance]);
        builder.blank();
    }
}
