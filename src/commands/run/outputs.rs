//! The folder that `--out` names: a capture for each port, and perhaps the waveforms.

use crate::failure::{Failure, Outcome};
use kugel_captures::{Captured, Writer, to_pcap};
use kugel_ir::PORT_WIDTH;
use kugel_ir::metadata::MAX_PORTS;
use kugel_toolchain::{OutputFolder, head_of};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

pub const TRACE_FILE: &str = "trace.vcd";
/// These get a file even if they send nothing.
const NIC_PORTS: [u16; 2] = [0, 1];

pub struct Outputs {
    folder: OutputFolder,
    ports: BTreeMap<u16, (PathBuf, Writer<File>)>,
}

pub struct Counts {
    pub sent: BTreeMap<u16, u64>,
    /// Files under a port's name that are not this run's, and that Kugel may not remove.
    pub foreign: Vec<PathBuf>,
}

pub fn port_file(port: u16) -> String {
    format!("port{port}.pcap")
}

impl Outputs {
    pub fn open(path: &Path, has_trace: bool) -> Outcome<Self> {
        let mut folder = OutputFolder::open(path, "run")?;
        if !folder.has_record() {
            for name in unrecorded_outputs(path) {
                folder.adopt([&name], &name);
            }
        }
        let trace = has_trace.then(|| TRACE_FILE.to_owned());
        folder.reserve(NIC_PORTS.map(port_file).into_iter().chain(trace))?;
        let mut this = Self { folder, ports: BTreeMap::new() };
        NIC_PORTS.into_iter().try_for_each(|port| this.port(port).map(drop))?;
        Ok(this)
    }

    pub fn create_trace(&mut self) -> Outcome<File> {
        Ok(self.folder.create(TRACE_FILE)?)
    }

    /// `time` is that of the frame that caused the result.
    pub fn record(&mut self, time: Duration, port: u16, bytes: Vec<u8>) -> Outcome {
        let (path, writer) = self.port(port)?;
        writer.write(&Captured::new(time, bytes)).map_err(Failure::unwritable(path))
    }

    /// Until now, the folder holds the earlier run's files.
    pub fn commit(mut self) -> Outcome<Counts> {
        let mut sent = BTreeMap::new();
        for (port, (path, writer)) in self.ports {
            sent.insert(port, writer.frames());
            writer.finish().map_err(Failure::unwritable(&path))?;
        }
        self.folder.commit()?;
        let silent = (0..MAX_PORTS).filter(|port| !sent.contains_key(port));
        let paths = silent.map(|port| self.folder.path().join(port_file(port)));
        Ok(Counts { foreign: paths.filter(|it| it.is_file()).collect(), sent })
    }

    fn port(&mut self, port: u16) -> Outcome<&mut (PathBuf, Writer<File>)> {
        Ok(match self.ports.entry(port) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let name = port_file(port);
                self.folder.reserve([&name])?;
                let (file, path) = (self.folder.create(&name)?, self.folder.path().join(name));
                let is_regular = file.metadata().is_ok_and(|it| it.is_file());
                let writer = if is_regular { Writer::new(file) } else { Writer::for_pipe(file) };
                let writer = writer.map_err(Failure::unwritable(&path))?;
                place.insert((path, writer))
            }
        })
    }
}

/// The files of a run by the first release, which kept no record of them. tcpdump writes the same
/// header, so times decide: that run wrote ports 0 and 1 and then the others, each in a moment.
fn unrecorded_outputs(folder: &Path) -> Vec<String> {
    let (mut names, mut previous) = (Vec::new(), None);
    for port in 0..1 << PORT_WIDTH {
        match written_at_once(&folder.join(port_file(port)), previous) {
            Some(time) => {
                names.push(port_file(port));
                previous = Some(time);
            }
            None if NIC_PORTS.contains(&port) => return Vec::new(),
            None => {}
        }
    }
    let trace = head_of(&folder.join(TRACE_FILE));
    let is_kugels = trace.contains("VerilatedVcd") && trace.contains("s_axil_awaddr");
    names.extend(is_kugels.then(|| TRACE_FILE.to_owned()));
    names
}

/// When a file with Kugel's header was written, if that was in one go and just after `previous`.
fn written_at_once(path: &Path, previous: Option<SystemTime>) -> Option<SystemTime> {
    const SLOWEST_BYTES_A_SECOND: u64 = 10_000_000;
    let found = path.symlink_metadata().ok().filter(|it| it.is_file())?;
    let mut header = [0; 24];
    File::open(path).and_then(|mut file| file.read_exact(&mut header)).ok()?;
    // The magic number before this gives the time unit.
    let has_header = header[4..] == to_pcap(&[]).ok()?[4..];
    let (ended, moment) =
        (found.modified().ok()?, Duration::from_secs(1 + found.len() / SLOWEST_BYTES_A_SECOND));
    let is_one_go = !found.created().is_ok_and(|began| began + moment < ended);
    let follows = previous.is_none_or(|it| it <= ended + moment && ended <= it + moment);
    (has_header && is_one_go && follows).then_some(ended)
}
