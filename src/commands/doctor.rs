use crate::failure::{Failure, Outcome, Status};
use crate::terminal::Terminal;
use kugel_host_images::Gem5;
use kugel_toolchain::{Cache, Distribution, Tool};
use serde_json::json;

/// Only some manifests run these, so their absence leaves the machine ready.
const APPLICATIONS: [Tool; 4] = [
    Tool::ETHTOOL,
    Tool::new("iperf3", "the bundled manifests that run it", "iperf3", "--version"),
    Tool::new("redis-server", "redis-two-hosts.toml", "redis-server", "--version"),
    Tool::new("redis-benchmark", "redis-two-hosts.toml", "redis-tools", "--version"),
];

pub fn run(terminal: &Terminal) -> Outcome {
    let own = [Tool::VERILATOR, Tool::CXX, Tool::QEMU, Tool::MEMCACHED, Tool::YOSYS, Tool::ICARUS];
    let tools = [&own[..], &kugel_host_images::tools(), &kugel_synthesis::TOOLS].concat();
    let width = tools.iter().chain(&APPLICATIONS).map(|tool| tool.program.len()).max().unwrap_or(0);
    let (mut text, mut listed, mut packages) = (String::new(), Vec::new(), Vec::new());
    for tool in &tools {
        let (Tool { program, purpose, package, .. }, version) = (tool, tool.version().ok());
        text += &match &version {
            Some(version) => format!("ok       {program:width$}  {version}\n"),
            None => format!("missing  {program:width$}  needed for {purpose}\n"),
        };
        if version.is_none() && !packages.contains(package) {
            packages.push(*package);
        }
        listed.push(json!({
            "program": program, "version": version, "purpose": purpose, "package": package,
        }));
    }
    let mut applications = Vec::new();
    for tool @ Tool { program, purpose, package, .. } in &APPLICATIONS {
        let version = tool.version().ok();
        text += &match &version {
            Some(version) => format!("ok       {program:width$}  {version}\n"),
            None => {
                let advice = Distribution::here().advice(&[package]);
                format!("optional {program:width$}  for {purpose}. {advice}\n")
            }
        };
        applications.push(json!({ "program": program, "version": version, "package": package }));
    }
    // It is optional, so its absence leaves the machine ready.
    let gem5 = Gem5::find(None);
    text += &match &gem5 {
        Ok(gem5) => format!("ok       {:width$}  {}\n", "gem5", gem5.version()),
        Err(cause) => format!("optional {:width$}  {cause}\n", "gem5"),
    };
    let gem5 = json!({ "version": gem5.as_ref().ok().map(Gem5::version), "advice": Gem5::ADVICE });
    let cache = Cache::open().map(|cache| cache.root().display().to_string());
    text += &match &cache {
        Ok(folder) => format!("\nThe cache is in {folder}\n"),
        Err(cause) => format!("\n{cause}\n"),
    };
    if !packages.is_empty() {
        text += &format!("Install the rest. {}\n", Distribution::here().advice(&packages));
    }
    let is_ready = packages.is_empty() && cache.is_ok();
    terminal.result(
        text,
        &json!({ "ready": is_ready, "tools": listed, "applications": applications, "gem5": gem5, "cache": cache.ok() }),
    )?;
    if is_ready { Ok(()) } else { Err(Failure::reported(Status::Failed)) }
}
