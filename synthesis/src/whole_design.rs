//! The design as one text, for the flows that do not partition it.

use kugel_rtlgen::Verilog;
use kugel_rtlgen::netlist::Netlist;

/// The top module, and then the others by name.
pub fn whole_design(netlist: &Netlist) -> String {
    let verilog = Verilog::print(netlist);
    let mut files: Vec<_> = verilog.files().iter().collect();
    files[1..].sort_by_key(|file| &file.name);
    files.into_iter().map(|file| file.text.as_str()).collect()
}
