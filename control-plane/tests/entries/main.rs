//! Entries files, loaded into programs that run in the interpreter.

mod hashed;
mod refusals;
mod ternary;

use kugel_control_plane::{ControlPlane, EntriesError, EntriesFile, list, list_groups};
use kugel_ir::engine::Engine;
use kugel_ir::metadata::Packet;

struct Device {
    engine: Engine,
    plane: ControlPlane,
}

impl Device {
    fn load(source: &str, entries: &str) -> Result<Self, EntriesError> {
        let program =
            kugel_compiler::program_from_source("test", source).unwrap_or_else(|it| panic!("{it}"));
        let mut engine = Engine::new(&program);
        let plane = ControlPlane::load(
            program.schema(),
            EntriesFile::new("my.entries", entries),
            &mut engine.contents,
        )?;
        Ok(Self { engine, plane })
    }

    #[track_caller]
    fn new(source: &str, entries: &str) -> Self {
        Self::load(source, entries).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The bytes that leave for a frame that comes at this time.
    fn send(&mut self, time_ns: u64, bytes: &[u8]) -> Vec<u8> {
        self.plane.apply_until(time_ns, &mut self.engine.contents).unwrap();
        self.engine.process_one(Packet::arriving(0, bytes.to_vec(), time_ns)).unwrap().frame.bytes
    }

    fn listing(&self) -> String {
        let lines = self.plane.schema.objects.iter().flat_map(|it| list(it, &self.engine.contents));
        lines.chain(list_groups(&self.plane.groups)).map(|line| format!("{line}\n")).collect()
    }
}

/// It has every kind of state.
const PROGRAM: &str = r#"
    header Station { mac: u48, vlan: u12 }
    header Route { vrf: u8, address: u128 }
    header Rule { source: u32, flags: u8, port: u16 }
    header Count { frames: u32, last: Station }
    fn via(port: u4, gateway: u32) {}
    fn reject() {}
    state stations: match_table(Station, 8, value: u4, default: 9);
    state routes: match_table(Route, 8, kinds: ["exact", "lpm"], actions: [via, reject], default: [via, 1, 2]);
    state rules: match_table(Rule, 8, kinds: ["ternary", "ternary", "range"], value: bool, fixed_default: true);
    state peers: table(u32, 2);
    state counts: array(Count, 4);
    state limit: u16;
    switch(ports: 4);
    packet p: u8;
    forward(0);"#;

#[test]
fn entries_are_read_as_people_type_them_and_are_listed_so_that_they_load_again() {
    let typed = "kugel-entries 1\n\
        # A comment\n\
        add stations mac=AA:BB:CC:0:1:2 vlan=0x10 => 3   // another\n\
        \tdefault stations => 0b101\n\
        add routes 7, 2001:db8::/32 -> via(port = 2, gateway = 10.0.0.1)\n\
        add routes address=2001:db8:1::/48 vrf=7 => reject\n\
        add routes vrf=0 => via 1 0.0.0.9\n\
        default routes => reject\n\
        add rules source=10.0.0.0/255.0.0.0 port=1024-2559 => true\n\
        add rules flags=0x02&&&0x12 port=any priority 5 => false\n\
        add rules 1.2.3.4 * 80 priority=9 => 1\n\
        change rules 1.2.3.4 * 80 priority 9 => 0\n\
        add peers[1] 1_000\n\
        add peers 10k\n\
        set counts[2] => last.mac=0200.0000.0001\n\
        set limit => 65535\n\
        group 3 => 1, 2:7\n";
    let listed = "default stations => 5\n\
        add stations mac=aa:bb:cc:00:01:02 vlan=16 => 3\n\
        default routes => reject\n\
        add routes vrf=7 address=2001:db8:1::/48 => reject\n\
        add routes vrf=7 address=2001:db8::/32 => via port=2 gateway=10.0.0.1\n\
        add routes vrf=0 address=::/0 => via port=1 gateway=0.0.0.9\n\
        add rules source=1.2.3.4 flags=* port=80 => 0\n\
        add rules source=* flags=2&&&0x12 port=* => 0\n\
        add rules source=10.0.0.0&&&255.0.0.0 flags=* port=1024-2047 => 1\n\
        add rules source=10.0.0.0&&&255.0.0.0 flags=* port=2048-2559 => 1\n\
        add peers[0] 10000\n\
        add peers[1] 1000\n\
        set counts[2] => frames=0 last.mac=02:00:00:00:00:01 last.vlan=0\n\
        set limit => 65535\n\
        group 3 => 1 2:7\n";
    assert_eq!(Device::new(PROGRAM, typed).listing(), listed);
    assert_eq!(Device::new(PROGRAM, listed).listing(), listed);
}

#[test]
fn a_miss_gives_the_default_that_the_program_or_the_entries_name() {
    let source = "fn add(amount: u8, again: u8) { p += amount + again; } fn clear() { p = 0; }
        state plain: match_table(u8, 4, actions: [clear, add]);
        state given: match_table(u8, 4, kinds: \"ternary\", actions: [clear, add], default: [add, 1, 2]);
        packet p: u8; plain.apply(p); given.apply(p); forward(0);";
    let mut device = Device::new(
        source,
        "at 1 ns default given => clear\nat 2 ns default plain => add 9 9\nat 2 ns default given => add 0 0",
    );
    assert_eq!([0, 1, 2].map(|time| device.send(time, &[10])[0]), [13, 0, 28]);
}

#[test]
fn ranges_that_share_a_block_are_listed_so_that_they_load_again() {
    let typed = "add rules port=1024-2559 => 1\nadd rules port=1000-2047 priority 1 => 0";
    let listed = Device::new(PROGRAM, typed).listing();
    let shared = Vec::from_iter(listed.lines().filter(|it| it.contains("port=1024-2047")));
    assert_eq!(shared, ["add rules source=* flags=* port=1024-2047 => 0"]);
    assert_eq!(Device::new(PROGRAM, &listed).listing(), listed);
}
