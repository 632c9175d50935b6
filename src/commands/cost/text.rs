//! A cost, for people to read.

use kugel_rtlgen::switch::Size;
use kugel_synthesis::vivado::{Device, Figures};
use kugel_synthesis::{
    AsicCost, Ecp5Clock, Ethernet, FpgaCost, LineRate, MACHINE_CODE_CYCLES, Method, Resources, Sram,
};
use std::fmt::Write;

pub fn asic(cost: &AsicCost, rates: Ethernet, has_code: bool) -> String {
    let AsicCost { area_mm2, fmax_mhz, period_ns, packet_rate_mpps, bit_rate_gbps, .. } = cost;
    let mut text = format!("  area   {area_mm2:.4} mm²\n");
    let _ = write!(text, "  clock  {fmax_mhz:.0} MHz ({period_ns:.3} ns)");
    if let Some(clock) = cost.clock {
        text += &verdict(clock.target_mhz, clock.met);
    }
    let _ = writeln!(
        text,
        "\n  rate   {packet_rate_mpps:.1} million packets/s, up to {bit_rate_gbps:.0} Gbit/s"
    );
    text += &ethernet(rates);
    let kinds = cost.area_by_kind_mm2.iter().map(|(kind, &area)| (kind.to_string(), area));
    text += &shares("Area by kind", kinds.collect(), *area_mm2);
    let stages = cost.area_by_stage.iter().map(|it| (it.stage.clone(), it.area_mm2));
    text += &shares("Area by stage", stages.collect(), *area_mm2);
    text += "\nCritical path\n";
    for point in &cost.critical_path {
        let _ = writeln!(text, "  {:6.3} ns  {}", point.arrival_ns, point.element);
    }
    if has_code {
        let _ = writeln!(
            text,
            "Paths from the machine code, which is static while frames flow, have {MACHINE_CODE_CYCLES} cycles."
        );
    }
    let method = match cost.method {
        Method::Flat => "Synthesized flat".to_owned(),
        Method::Composed | Method::Expanded => {
            format!("Composed of {} copies of {} modules", cost.instances, cost.distinct_modules)
        }
    };
    let wires = if cost.wire_load { "its wire-load model" } else { "no wire loads" };
    let _ = writeln!(
        text,
        "\n{method}, with the {} script, on {} with {wires}.\nNot placed or routed.",
        cost.script, cost.library
    );
    text + &sram(&cost.sram)
}

pub fn ethernet(Ethernet { shortest_frames, worst_frames, .. }: Ethernet) -> String {
    let name = |rate: LineRate| match rate.standard_gbps {
        1.0.. => format!("{} GbE", rate.standard_gbps),
        0.01.. => format!("{} MbE", rate.standard_gbps * 1e3),
        _ => "no Ethernet".to_owned(),
    };
    let others = match worst_frames.standard_gbps < shortest_frames.standard_gbps {
        true => {
            format!("but {} with frames of {} bytes", name(worst_frames), worst_frames.frame_bytes)
        }
        false => "and with longer ones".to_owned(),
    };
    format!("  line   {} with the shortest frames, {others}\n", name(shortest_frames))
}

/// `whole` is the pipeline and its traffic manager.
pub fn asic_switch(pipeline: &AsicCost, whole: &AsicCost, size: Size, rates: Ethernet) -> String {
    let AsicCost { area_mm2, fmax_mhz, period_ns, packet_rate_mpps, .. } = whole;
    let (added, sram) =
        (area_mm2 - pipeline.area_mm2, whole.sram.area_mm2 - pipeline.sram.area_mm2);
    let model = if whole.sram.is_model { " from a MODEL" } else { "" };
    let target = whole.clock.map(|it| verdict(it.target_mhz, it.met)).unwrap_or_default();
    format!(
        "{}  adds   {added:.4} mm², of which {sram:.4} mm² is SRAM{model}\n  \
         area   {area_mm2:.4} mm² in all\n  \
         clock  {fmax_mhz:.0} MHz ({period_ns:.3} ns){target}\n  \
         rate   {packet_rate_mpps:.1} million passes/s\n{}         \
         That is if no frame is copied or has a further pass.\n",
        switch_heading(size),
        ethernet(rates)
    )
}

fn switch_heading(size: Size) -> String {
    let (queues, Size { queue_bytes, groups, members, .. }) = (size.queues(), size);
    format!(
        "\nThose figures are the pipeline's. With a traffic manager ({queues} × {queue_bytes} bytes, \
         {groups} groups, {members} members)\n"
    )
}

fn verdict(target_mhz: f64, is_met: bool) -> String {
    format!("; the target of {target_mhz} MHz is {}", if is_met { "met" } else { "NOT met" })
}

fn shares(title: &str, rows: Vec<(String, f64)>, whole: f64) -> String {
    let Some(width) = rows.iter().map(|(name, _)| name.chars().count()).max() else {
        return String::new();
    };
    rows.iter().fold(format!("\n{title}\n"), |text, (name, area)| {
        text + &format!("  {name:width$}  {area:9.4} mm²  {:5.1}%\n", 100.0 * area / whole)
    })
}

fn sram(Sram { area_mm2, source, is_model, single_port, macros }: &Sram) -> String {
    if macros.is_empty() {
        return String::new();
    }
    let origin = if *is_model { "from a MODEL:" } else { "from" };
    let mut text = format!("{area_mm2:.4} mm² of the area is SRAM, {origin} {source}.\n");
    if *single_port {
        text +=
            "Those are single-port macros; the two-port ones that the design needs are larger.\n";
    }
    text
}

const FPGA_HEADING: &str = "                      LUTs  flip-flops  block RAMs  UltraRAMs   DSPs\n";

fn row(name: &str, Resources { luts, flip_flops, brams, urams, dsps }: &Resources) -> String {
    format!("  {name:13}  {luts:9}  {flip_flops:10}  {brams:10}  {urams:9}  {dsps:5}\n")
}

pub fn fpga(cost: &FpgaCost) -> String {
    let mut text = FPGA_HEADING.to_owned();
    text.extend(cost.by_kind.iter().map(|(kind, resources)| row(&kind.to_string(), resources)));
    let method = if cost.method == Method::Flat { "flat" } else { "module by module" };
    format!(
        "{text}{}\nFor {}, from Yosys's synth_xilinx, {method}. Not placed or routed, so no clock.",
        row("total", &cost.total),
        cost.family
    )
}

pub fn fpga_switch(pipeline: &FpgaCost, whole: &FpgaCost, size: Size) -> String {
    let (alone, all) = (pipeline.total, whole.total);
    let added = Resources {
        luts: all.luts.saturating_sub(alone.luts),
        flip_flops: all.flip_flops.saturating_sub(alone.flip_flops),
        brams: all.brams - alone.brams,
        urams: all.urams.saturating_sub(alone.urams),
        dsps: all.dsps.saturating_sub(alone.dsps),
    };
    format!(
        "\n{}{FPGA_HEADING}{}{}",
        switch_heading(size),
        row("adds", &added),
        row("in all", &all)
    )
}

pub fn ecp5(Ecp5Clock { device, fmax_mhz }: &Ecp5Clock) -> String {
    format!("\nRouted by nextpnr on another device, the {device}: {fmax_mhz:.1} MHz.")
}

pub fn vivado(routed: &Figures, part: &Device, target_mhz: f64, rates: Option<Ethernet>) -> String {
    let &Figures { luts, flip_flops, brams, urams, dsps, fmax_mhz, is_timing_met, .. } = routed;
    let clock = match fmax_mhz.zip(rates) {
        Some((mhz, rates)) => {
            format!("{mhz:.0} MHz{}\n{}", verdict(target_mhz, is_timing_met), ethernet(rates))
        }
        None => "unknown: Vivado timed no path between registers on `clk`".to_owned(),
    };
    format!(
        "{FPGA_HEADING}{}\n  clock  {clock}\nPlaced and routed by Vivado on {part}.",
        row("total", &Resources { luts, flip_flops, brams, urams, dsps }),
    )
}
