//! Resources of an UltraScale+ FPGA, from Yosys's `synth_xilinx`.

use crate::CostError;
use crate::gates::blif::{self, BlifError};
use crate::partition::{BLOCK_TOP, Partition};
use crate::report::{Kind, Method};
use crate::runner::{Job, NETLIST, Progress, Reporter, Runner, elaboration, in_parallel};
use crate::whole_design::whole_design;
use kugel_ir::hardware::Architecture;
use kugel_rtlgen::Target;
use kugel_rtlgen::netlist::Netlist;
use kugel_rtlgen::switch::TrafficManager;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::time::Duration;

/// Shift registers are left as flip-flops, as they would else be found only by flat synthesis.
/// With the wide multiplexers, Yosys maps for depth and spends 40% more LUTs on a router.
const OPTIONS: &str = "-family xcup -flatten -uram -nowidelut -nosrl -noiopad -noclkbuf";

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Resources {
    /// Those used as memory included.
    pub luts: u64,
    pub flip_flops: u64,
    /// In blocks of 36 Kibit, of which one of 18 Kibit is half.
    pub brams: f64,
    pub urams: u64,
    pub dsps: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FpgaCost {
    pub format: String,
    pub version: u32,
    pub architecture: String,
    pub family: String,
    #[serde(flatten)]
    pub total: Resources,
    /// Empty after flat synthesis.
    pub by_kind: BTreeMap<Kind, Resources>,
    pub method: Method,
    pub tools: Vec<String>,
}

pub struct FpgaFlow {
    runner: Runner,
    method: Method,
}

impl FpgaFlow {
    /// `time_limit` is for each run of Yosys.
    pub fn open(is_flat: bool, time_limit: Duration) -> Result<Self, CostError> {
        let method = if is_flat { Method::Flat } else { Method::Composed };
        Ok(Self { runner: Runner::open(&[], time_limit)?, method })
    }

    pub fn cost(
        &self,
        architecture: &Architecture,
        report: Reporter,
    ) -> Result<FpgaCost, CostError> {
        self.cost_with(architecture, None, report)
    }

    /// Of the pipeline and its traffic manager together, if it has one.
    pub fn cost_with(
        &self,
        architecture: &Architecture,
        manager: Option<&TrafficManager>,
        report: Reporter,
    ) -> Result<FpgaCost, CostError> {
        self.runner.remember(architecture, &format!("FPGA {:?} {manager:?}", self.method), || {
            let netlist = Netlist::with_traffic_manager(architecture, Target::Fpga, manager);
            let (mut total, mut by_kind) = (Resources::default(), BTreeMap::<_, Resources>::new());
            if self.method == Method::Flat {
                report(Progress::Synthesizing { done: 0, total: 1 });
                total = self.synthesize(&whole_design(&netlist), netlist.outermost().name)?;
            } else {
                let Partition { modules, blocks, .. } = Partition::of(&netlist);
                let synthesize = |at: usize| self.synthesize(&modules[at], BLOCK_TOP);
                let each = in_parallel(&modules, self.runner.threads, report, synthesize)?;
                for block in blocks {
                    total.add(each[block.module]);
                    by_kind.entry(block.owner.purpose.into()).or_default().add(each[block.module]);
                }
            }
            Ok(FpgaCost {
                format: kugel_formats::COST_FPGA.name().to_owned(),
                version: kugel_formats::COST_FPGA.version(),
                architecture: architecture.name().to_owned(),
                family: "UltraScale+".to_owned(),
                total,
                by_kind,
                method: self.method,
                tools: self.runner.versions.clone(),
            })
        })
    }

    fn synthesize(&self, verilog: &str, top: &str) -> Result<Resources, CostError> {
        let commands = format!(
            "{}synth_xilinx -top {top} {OPTIONS}\nwrite_blif -top {top} -gates -noalias {NETLIST}\n",
            elaboration(top)
        );
        let job = Job { files: vec![("design.v", verilog), ("run.ys", &commands)], library: None };
        self.runner.yosys(&job, |netlist| {
            let mut sum = Resources::default();
            for cell in blif::cell_types(netlist) {
                let unknown = || BlifError::UnknownPrimitive(cell.to_owned());
                sum.add(Resources::of(cell).ok_or_else(unknown)?);
            }
            Ok(sum)
        })
    }
}

impl Resources {
    fn of(cell: &str) -> Option<Self> {
        let none = Self::default();
        let luts = |luts| Self { luts, ..none };
        Some(match cell {
            "INV" | "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => luts(1),
            "RAM32X1S" | "RAM64X1S" => luts(1),
            "RAM32X1D" | "RAM64X1D" | "RAM128X1S" => luts(2),
            "RAM32M" | "RAM64M" | "RAM128X1D" | "RAM256X1S" => luts(4),
            "RAM32M16" | "RAM64M8" | "RAM256X1D" | "RAM512X1S" | "RAM32X16DR8" | "RAM64X8SW" => {
                luts(8)
            }
            "FDRE" | "FDSE" | "FDCE" | "FDPE" => Self { flip_flops: 1, ..none },
            "RAMB18E2" => Self { brams: 0.5, ..none },
            "RAMB36E2" => Self { brams: 1.0, ..none },
            "URAM288" => Self { urams: 1, ..none },
            "DSP48E2" => Self { dsps: 1, ..none },
            "CARRY4" | "CARRY8" | "MUXF7" | "MUXF8" | "MUXF9" | "GND" | "VCC" => none,
            _ => return None,
        })
    }

    fn add(&mut self, other: Self) {
        self.luts += other.luts;
        self.flip_flops += other.flip_flops;
        self.brams += other.brams;
        self.urams += other.urams;
        self.dsps += other.dsps;
    }
}
