//! What Yosys and ABC are told to do.

use crate::liberty::Library;
use crate::runner::{CELLS, HERE, NETLIST, elaboration};

/// A file that a direct recipe needs.
pub const PMUX: (&str, &str) = ("pmux.v", include_str!("../../templates/pmux.v"));

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Script {
    /// Maps for area, then buffers and sizes for delay.
    #[default]
    Small,
    /// Maps for delay.
    Fast,
}

impl Script {
    pub fn name(self) -> &'static str {
        match self {
            Self::Small => "small",
            Self::Fast => "fast",
        }
    }
}

/// How one module is synthesized.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Recipe {
    script: Script,
    enlarges_gates: bool,
    /// The module goes to ABC without Yosys's own optimizations. It must have no register.
    pub is_direct: bool,
}

impl Recipe {
    pub fn whole_design(script: Script) -> Self {
        Self { script, enlarges_gates: true, is_direct: false }
    }

    /// ABC enlarges the gates of a module's longest paths, as if they were the design's. In a router
    /// all paths are as long, so all its gates would grow, which they do not in flat synthesis.
    ///
    /// Yosys finds nothing to improve in a router, but on those of a large design it spends most of the run.
    pub fn block(script: Script, is_interconnect: bool, is_large: bool) -> Self {
        let enlarges_gates = script == Script::Fast || !is_interconnect;
        Self { script, enlarges_gates, is_direct: is_interconnect && is_large }
    }

    pub fn abc(self) -> String {
        let mapping = match self.script {
            Script::Small => "&get -n; &b; &nf -R 1000; &put",
            Script::Fast => "dch; map -G 250",
        };
        let sizing = if self.enlarges_gates { "upsize -c; dnsize -c" } else { "dnsize -c" };
        format!("strash; {mapping}; topo; buffer -p -N 10 -c; topo; {sizing}\n")
    }
}

/// What ABC assumes of a module's surroundings: a buffer before it, and two after it.
pub fn abc_constraints(library: &Library) -> String {
    let (driver, load) = (&library[library.buffer.cell].name, 2.0 * library.unit_load());
    format!("set_driving_cell {driver}\nset_load {load:.3}\n")
}

/// The last buffers give each output a net of its own.
pub fn yosys(top: &str, recipe: Recipe, library: &Library) -> String {
    let buffer = &library[library.buffer.cell];
    let [input, output] =
        [library.buffer.input, library.buffer.output].map(|at| &buffer.pins[at].name);
    let to_gates = match recipe.is_direct {
        true => format!("flatten\nopt_clean -purge\ntechmap -map {}\nsimplemap\ntechmap", PMUX.0),
        false => format!(
            "synth -top {top} -flatten -nofsm -noshare -run coarse:fine
opt -fast -full
memory_map
opt -full
techmap
opt -fast
rename -wire t:$_*DFF*
dfflibmap -liberty {CELLS}"
        ),
    };
    format!(
        "{}{to_gates}
abc -liberty {HERE}/{CELLS} -constr {HERE}/abc.constr -script {HERE}/abc.script
splitnets
opt_clean -purge
insbuf -buf {} {input} {output}
write_blif -top {top} -gates -cname -conn -impltf {NETLIST}
",
        elaboration(top),
        buffer.name
    )
}
