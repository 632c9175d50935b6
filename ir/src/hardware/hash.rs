//! The hash by which machine code names its hardware. `docs/hardware-model.md` defines it.
//!
//! Stored machine code and built chips depend on every byte here. A new kind of element gets a new
//! tag. A new field is written only where it differs from the behaviour that there was without it.
//! The patterns name every field, so that a new one cannot be forgotten.

use super::element::{Access, Cycles, Element, ElementKind, Memory, MemoryPort, Port};
use crate::op::Op;
use crate::state::{Shape, StateKind};
use sha2::{Digest, Sha256};
use std::collections::HashMap;
use std::fmt::{self, Display, Formatter, Write, from_fn};

pub(super) fn of(
    bus_bytes: u32,
    interval: Cycles,
    memories: &[Memory],
    elements: &[Element],
) -> u64 {
    let (mut digest, mut text) = (Sha256::new(), String::new());
    let mut add = |part: fmt::Arguments| {
        text.clear();
        text.write_fmt(part).expect("a string takes any text");
        digest.update(&text);
    };
    add(format_args!("[{bus_bytes},{interval},{}]", list(memories, write_memory)));
    // Lists are numbered by content, so that a crossbar's is spelled out only once.
    let (mut by_content, mut by_address) = (HashMap::<&[Port], usize>::new(), HashMap::new());
    for Element { name: _, kind, inputs } in elements {
        let number = *by_address.entry(inputs.as_ptr()).or_insert_with(|| {
            let next = by_content.len();
            *by_content.entry(inputs).or_insert_with(|| {
                add(format_args!("{}", list(inputs, write_port)));
                next
            })
        });
        add(format_args!("[{},{number}]", from_fn(|f| write_kind(kind, f))));
    }
    u64::from_be_bytes(digest.finalize()[..8].try_into().expect("the digest has 32 bytes"))
}

fn list<T>(items: &[T], write: impl Fn(&T, &mut Formatter) -> fmt::Result) -> impl Display {
    from_fn(move |f| {
        f.write_char('[')?;
        for (position, item) in items.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { "," })?;
            write(item, f)?;
        }
        f.write_char(']')
    })
}

fn write_port(Port { element, output }: &Port, f: &mut Formatter) -> fmt::Result {
    write!(f, "[{},{output}]", element.index())
}

fn write_memory(memory: &Memory, f: &mut Formatter) -> fmt::Result {
    let Memory { name: _, shape: Shape { kind, width, capacity }, forwarding, latency, columns } =
        memory;
    let kind = match kind {
        StateKind::Array => "array",
        StateKind::Table => "table",
        StateKind::Ternary => "ternary",
    };
    write!(f, r#"{{"shape":{{"kind":"{kind}","width":{width},"capacity":{capacity}}},"#)?;
    write!(f, r#""forwarding":{forwarding}"#)?;
    if memory.is_pipelined() {
        write!(f, r#","latency":{latency}"#)?;
    }
    if memory.is_cascade() {
        write!(f, r#","columns":{}"#, list(columns, |id, f| id.index().fmt(f)))?;
    }
    f.write_char('}')
}

fn write_kind(kind: &ElementKind, f: &mut Formatter) -> fmt::Result {
    let mut tagged = |tag, fields: fmt::Arguments| write!(f, r#"{{"{tag}":{{{fields}}}}}"#);
    match kind {
        ElementKind::PacketIn { prefix_bytes, adjustable, metadata_bytes } => tagged(
            "PacketIn",
            format_args!(
                r#""prefix_bytes":{prefix_bytes},"adjustable":{adjustable}{}"#,
                metadata(*metadata_bytes)
            ),
        ),
        ElementKind::PacketOut { prefix_bytes, adjustable, cycle, metadata_bytes } => tagged(
            "PacketOut",
            format_args!(
                r#""prefix_bytes":{prefix_bytes},"adjustable":{adjustable},"cycle":{cycle}{}"#,
                metadata(*metadata_bytes)
            ),
        ),
        ElementKind::Register => f.write_str(r#""Register""#),
        ElementKind::Router => f.write_str(r#""Router""#),
        ElementKind::Constant(value) => {
            write!(f, r#"{{"Constant":"{}:{:#x}"}}"#, value.width(), value.value())
        }
        ElementKind::Immediate { width } => tagged("Immediate", format_args!(r#""width":{width}"#)),
        ElementKind::Slice { offsets, width } => {
            let offsets = list(offsets, u32::fmt);
            tagged("Slice", format_args!(r#""offsets":{offsets},"width":{width}"#))
        }
        ElementKind::Merge => f.write_str(r#""Merge""#),
        ElementKind::Extend { width, signed } => {
            let signed = signed.map_or("null", |signed| if signed { "true" } else { "false" });
            tagged("Extend", format_args!(r#""width":{width},"signed":{signed}"#))
        }
        ElementKind::Alu { ops, latency } => {
            tagged("Alu", format_args!(r#""ops":{},"latency":{latency}"#, list(ops, write_op)))
        }
        ElementKind::Ram(port) => tagged("Ram", format_args!("{}", port_fields(port))),
        ElementKind::Cam(port) => tagged("Cam", format_args!("{}", port_fields(port))),
    }
}

fn metadata(bytes: u32) -> impl Display {
    from_fn(move |f| if bytes == 0 { Ok(()) } else { write!(f, r#","metadata_bytes":{bytes}"#) })
}

fn write_op(op: &Op, f: &mut Formatter) -> fmt::Result {
    match op {
        Op::Unary(_) => write!(f, r#"{{"Unary":"{op}"}}"#),
        Op::Binary(_) => write!(f, r#"{{"Binary":"{op}"}}"#),
        Op::Select => f.write_str(r#""Select""#),
    }
}

/// The latency follows from the memories'.
fn port_fields(MemoryPort { memories, access, cycle, latency: _ }: &MemoryPort) -> impl Display {
    let memories = list(memories, |id, f| id.index().fmt(f));
    let access = match access {
        Access::Read => "Read",
        Access::Write => "Write",
        Access::Either => "Either",
    };
    from_fn(move |f| write!(f, r#""memories":{memories},"access":"{access}","cycle":{cycle}"#))
}
