//! Tiny programs and pipelines on two bytes, as source text.

use crate::{architecture_from_source, program_from_source};
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fmt;

/// An operation's name, and how a program writes it.
const OPS: [(&str, &str); 5] = [
    ("add", "A + B"),
    ("sub", "A - B"),
    ("and", "A & B"),
    ("ult", "(A < B) as u8"),
    ("select", "A[0] ? A : B"),
];

pub struct Sample {
    rng: ChaCha8Rng,
    ops: Vec<(&'static str, &'static str)>,
    /// `ram` or `cam`.
    memory: Option<&'static str>,
    /// The chance that a router has each input that it could have.
    density: f64,
    /// Whether it emits two results instead of one.
    is_wide: bool,
    /// Whether it also uses a lookup's `hit`, and the index that an insert gives.
    uses_all_cam_outputs: bool,
    program: String,
    architecture: String,
}

impl Sample {
    pub fn new(seed: u64) -> Self {
        Self::generate(seed, false)
    }

    pub fn with_cam(seed: u64) -> Self {
        Self::generate(seed, true)
    }

    /// Two tables compete for three or four CAMs, and for cascades of them that overlap.
    pub fn with_cascades(seed: u64) -> Self {
        let mut this = Self::generate(seed, false);
        let keys =
            [0, 1].map(|_| *[("u8", "p[0]"), ("u16", "p as u16")].choose(&mut this.rng).unwrap());
        let [(first_type, first), (second_type, second)] = keys;
        this.program = format!(
            "packet p: u8[2]; state s: table({first_type}, 256); state t: table({second_type}, 256);
             p = [s.lookup({first}).index, t.lookup({second}).index]; forward(0);"
        );
        let count = this.rng.random_range(3..=4);
        let mut ports = Vec::new();
        for first in 0..count {
            let (column, next) =
                (format!("cams[{first}]"), format!("cams[{}]", (first + 1) % count));
            let narrow = format!("read({column}, entry.prefix[8..16]).index");
            let wide = format!("read(cascade([{column}, {next}]), entry.prefix).index");
            ports.extend([narrow, wide].into_iter().filter(|_| this.rng.random_bool(0.5)));
        }
        this.architecture = format!(
            "pipeline(bus: 64, interval: 1); let entry = packet_in(2);
             let cams = [cam(8, 256) for i in 0..{count}];
             let found = [register(entry.prefix[0..8]), {}];
             packet_out(constant(8, 0), router(found) ++ router(found), register(entry.length));",
            ports.join(", ")
        );
        this
    }

    /// A pipelined RAM or CAM with combinational ALUs behind it, and then a pipelined ALU.
    pub fn with_atom(seed: u64) -> Self {
        let mut this = Self::generate(seed, false);
        let memory = ["ram", "ram", "cam"][this.rng.random_range(0..3)];
        (this.memory, this.is_wide) = (Some(memory), false);
        this.write_program();
        let (latency, interval) = (this.rng.random_range(2..=3), this.rng.random_range(1..=2));
        let ops =
            this.ops.iter().map(|(name, _)| format!("{name:?}")).collect::<Vec<_>>().join(", ");
        let mut text = format!(
            "pipeline(bus: 64, interval: {interval}); let entry = packet_in(2);
             let memory = {memory}(8, 256, latency: {latency});
             var key = delay(entry.prefix[8..16], {latency}); var other = delay(entry.prefix[0..8], {latency});
             var v0 = read(memory, entry.prefix[8..16]){};\n",
            if memory == "cam" { ".index" } else { "" }
        );
        let mut values = vec!["v0".to_owned()];
        let (in_atom, is_write_late) = (this.rng.random_range(1..=2), this.rng.random_bool(0.3));
        for number in 1..=in_atom + 1 {
            let is_pipelined = number > in_atom;
            let write = format!("write(memory, constant(1, 1), key, {});\n", this.router(&values));
            text += if is_pipelined && !is_write_late { &write } else { "" };
            let a = this.router(&values);
            let b = this.router(&["other", "key", "immediate(8)"].map(String::from));
            text += &format!(
                "let a{number} = {a};
                 var v{number} = zero_extend(alu([{ops}], a{number}, {b}, a{number}[0..1], latency: {}), 8);\n",
                u8::from(is_pipelined)
            );
            if is_pipelined {
                text += "key = register(key); other = register(other);\n";
                text += &format!("v0 = register({});\n", this.router(&values));
                values.truncate(1);
            }
            values.push(format!("v{number}"));
        }
        if is_write_late {
            text += &format!("write(memory, constant(1, 1), key, {});\n", this.router(&values));
        }
        let emitted = this.router(&values);
        this.architecture = text
            + &format!(
                "packet_out(constant(8, 0), {emitted} ++ other, delay(entry.length, {latency} + 1));"
            );
        this
    }

    /// Its architecture states its word, which brings other forms, bounds and a placer of their own.
    pub fn stating_its_word(mut self) -> Self {
        if self.architecture.contains("alu(") {
            self.architecture = self.architecture.replacen("pipeline(", "pipeline(word: 8, ", 1);
        }
        self
    }

    /// Pipelined TCAMs and their cascades lead to RAMs, whose answers go through an ALU that is twice a word wide.
    pub fn with_special_units(seed: u64) -> Self {
        let mut this = Self::generate(seed, false);
        let (key_type, key) = *[("u8", "p[0]"), ("u16", "p as u16")].choose(&mut this.rng).unwrap();
        let result =
            *["found", "found + p as u16", "p as u16 - found"].choose(&mut this.rng).unwrap();
        this.program = format!(
            "packet p: u8[2]; state t: match_table({key_type}, 256, kinds: \"ternary\", value: u16, fixed_default: true);
             let found = t.lookup({key}).value; p = ({result}) as u8[2]; forward(0);"
        );
        let latency = this.rng.random_range(2..=3);
        let searches =
            ["read(tcams[0], entry.prefix[8..16])", "read(cascade(tcams), entry.prefix)"];
        let [hits, indices] = ["hit", "index"]
            .map(|pin| this.router(&[0, 1].map(|at| format!("searches[{at}].{pin}"))));
        let halves = [0, 1].map(|half| {
            let arm = this.router(&[0, 1].map(|at| format!("data[8 * {at}..8 * {at} + 8]")));
            format!("let half{half} = alu([\"select\"], {arm}, constant(8, 0), hit, latency: 1);")
        });
        let operands = ["half1 ++ half0", "late"].map(String::from);
        let (a, b) = (this.router(&operands), this.router(&operands));
        let emitted = this.router(&["sum", "register(half1 ++ half0)"].map(String::from));
        this.architecture = format!(
            "pipeline(bus: 64, interval: 1, word: 8); let entry = packet_in(2);
             let tcams = [tcam(8, 256, latency: {latency}) for i in 0..2]; let searches = [{}];
             let data = read(ram(16, 256), {indices}); let hit = register({hits}); {}
             let late = delay(entry.prefix, {latency} + 2); let sum = alu([\"add\", \"sub\"], {a}, {b}, latency: 1);
             packet_out(constant(8, 0), {emitted}, delay(entry.length, {latency} + 3));",
            searches.join(", "),
            halves.concat()
        );
        this
    }

    fn generate(seed: u64, uses_all_cam_outputs: bool) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let count = rng.random_range(1..=2);
        let ops = OPS.choose_multiple(&mut rng, count).copied().collect();
        let memory = [None, None, Some("ram"), Some("ram"), Some("cam")][rng.random_range(0..5)];
        let memory = if uses_all_cam_outputs { Some("cam") } else { memory };
        let density = [0.7, 0.9, 1.0][rng.random_range(0..3)];
        let is_wide = rng.random_bool(0.4);
        let mut this = Self {
            rng,
            ops,
            memory,
            density,
            is_wide,
            uses_all_cam_outputs,
            program: String::new(),
            architecture: String::new(),
        };
        this.write_program();
        this.write_architecture();
        this
    }

    /// The CAM features that the program uses.
    pub fn cam_uses(&self) -> impl Iterator<Item = &'static str> {
        let uses = [
            ("hit", ".hit"),
            ("index", ".index"),
            ("insert", ".insert("),
            ("insert's index", "slot"),
        ];
        uses.into_iter().filter(|(_, text)| self.program.contains(text)).map(|(name, _)| name)
    }

    pub fn build(&self) -> (Program, Architecture) {
        let program =
            program_from_source("sample", &self.program).unwrap_or_else(|error| panic!("{error}"));
        (
            program,
            architecture_from_source("sample", &self.architecture)
                .unwrap_or_else(|error| panic!("{error}")),
        )
    }

    fn write_program(&mut self) {
        let mut values = vec!["p[0]".to_owned(), "p[1]".to_owned()];
        let relaxed = if self.rng.random_bool(0.2) { "relaxed " } else { "" };
        self.program = "packet p: u8[2];\n".to_owned();
        if let Some(memory) = self.memory {
            let (kind, read) = if memory == "ram" {
                ("array", "s[p[0]]")
            } else if self.uses_all_cam_outputs && self.rng.random_bool(0.5) {
                ("table", "s.lookup(p[0]).hit as u8")
            } else {
                ("table", "s.lookup(p[0]).index")
            };
            self.program += &format!("{relaxed}state s: {kind}(u8, 256);\nlet old = {read};\n");
            values.push("old".to_owned());
        }
        for number in 0..self.rng.random_range(1 + usize::from(self.is_wide)..=3)
            - usize::from(self.memory.is_some())
        {
            let newest = values[values.len() - 1].clone();
            let a = if self.rng.random_bool(if self.is_wide { 0.3 } else { 0.7 }) {
                &newest
            } else {
                values.choose(&mut self.rng).unwrap()
            };
            let b = values.choose(&mut self.rng).filter(|b| *b != a).map_or("5", String::as_str);
            let text = self.ops.choose(&mut self.rng).unwrap().1.replace('A', a).replace('B', b);
            self.program += &format!("let v{number} = {text};\n");
            values.push(format!("v{number}"));
        }
        let newest = values[values.len() - 1].clone();
        match self.memory.filter(|_| self.rng.random_bool(0.7)) {
            Some("ram") => self.program += &format!("s[p[0]] = {newest};\n"),
            Some(_) if self.uses_all_cam_outputs && self.rng.random_bool(0.5) => {
                let hint = [&newest, "p[1]"].choose(&mut self.rng).unwrap().to_owned();
                self.program += &format!("let slot = s.insert(p[0], {hint});\n");
                values.push("slot".to_owned());
            }
            Some(_) => self.program += &format!("s.insert(p[0], {newest});\n"),
            None => {}
        }
        self.program += &format!(
            "p = [{}, {}];\nforward(0);\n",
            values[values.len() - 1],
            if self.is_wide { &values[values.len() - 2] } else { "p[1]" }
        );
    }

    fn router(&mut self, sources: &[String]) -> String {
        let mut kept: Vec<&str> = sources
            .iter()
            .filter(|_| self.rng.random_bool(self.density))
            .map(String::as_str)
            .collect();
        kept.extend(kept.is_empty().then_some(&sources[0][..]));
        format!("router([{}])", kept.join(", "))
    }

    fn write_architecture(&mut self) {
        let interval = self.rng.random_range(1..=3);
        let mut text = format!(
            "pipeline(bus: 64, interval: {interval});\nlet entry = packet_in(2);\nvar bytes = entry.prefix;\n"
        );
        if let Some(memory) = self.memory {
            let forwarding = self.rng.random_bool(0.5);
            text += &format!(
                "let memories = [{memory}(8, 256, forwarding: {forwarding}) for i in 0..{}];\n",
                self.rng.random_range(1..=2)
            );
        }
        let (mut results, stages) = (
            Vec::<String>::new(),
            self.rng.random_range(1..=2) + usize::from(self.memory.is_some()),
        );
        let (first, ops) = (
            "bytes[8..16]".to_owned(),
            self.ops.iter().map(|(name, _)| format!("{name:?}")).collect::<Vec<_>>().join(", "),
        );
        for stage in 0..=stages {
            let sources = [&results[..], &[first.clone(), "bytes[0..8]".to_owned()]].concat();
            let mut units = Vec::new();
            if let Some(memory) = self.memory {
                let operands =
                    format!("memories, constant(1, 1), {first}, {}", self.router(&sources));
                let port = match (stage, self.rng.random_range(0..4)) {
                    (_, 0) => Some(format!("read_or_write({operands})")),
                    (0, _) => Some(format!("read(memories, {first})")),
                    (_, 1 | 2) if self.uses_all_cam_outputs => Some(format!("write({operands})")),
                    (_, 1 | 2) => {
                        text += &format!("write({operands});\n");
                        None
                    }
                    _ => None,
                };
                if let Some(port) = port {
                    text += &format!("let port{stage} = {port};\n");
                    units.push(format!(
                        "port{stage}{}",
                        if memory == "cam" { ".index" } else { "" }
                    ));
                    units.extend(
                        self.uses_all_cam_outputs
                            .then(|| format!("zero_extend(port{stage}.hit, 8)")),
                    );
                }
            }
            for _ in 0..self.rng.random_range(1 + usize::from(self.is_wide && stage == 0)..=2) {
                let with_constant = [&sources[..], &["immediate(8)".to_owned()]].concat();
                let (a, b) = (self.router(&sources), self.router(&with_constant));
                units.push(match self.rng.random_range(0..4) {
                    0 => format!("register({a})"),
                    _ => format!("zero_extend(alu([{ops}], a{stage}_{}, {b}, router([a{stage}_{0}[0..1], immediate(1)]), latency: 1), 8)", units.len()),
                });
                text += &format!("let a{stage}_{} = {a};\n", units.len() - 1);
            }
            if stage == stages {
                let second =
                    if self.is_wide { self.router(&sources) } else { "bytes[0..8]".to_owned() };
                let emitted = format!("{} ++ {second}", self.router(&sources));
                text += &format!(
                    "packet_out(constant(8, 0), {emitted}, delay(entry.length, {stages}));\n"
                );
            }
            results = (0..units.len()).map(|number| format!("r{stage}_{number}")).collect();
            results
                .iter()
                .zip(units)
                .for_each(|(name, unit)| text += &format!("let {name} = {unit};\n"));
            text += "bytes = register(bytes);\n";
        }
        self.architecture = text;
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.program, self.architecture)
    }
}
