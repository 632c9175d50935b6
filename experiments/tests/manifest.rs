use kugel_experiments::{ExperimentError, Manifest, Point};
use kugel_library::MANIFESTS;
use std::path::Path;

fn parse(text: &str) -> Result<Manifest, ExperimentError> {
    Manifest::parse(text, Path::new("m.toml"))
}

/// `expected` may start with a position, and end with the help after a semicolon.
fn assert_says(message: &str, expected: &str) {
    let place = expected.split_once(' ').filter(|(place, _)| place.starts_with("m.toml:"));
    let (place, words) = place.unwrap_or(("", expected));
    let says_all = words.split("; ").chain([place]).all(|part| message.contains(part));
    assert!(says_all, "expected {expected:?} in: {message}");
}

#[test]
fn every_bundled_manifest_fits_its_hardware() {
    assert!(MANIFESTS.names().contains(&"memcached-skew.toml"));
    for name in MANIFESTS.names() {
        Manifest::load(Path::new(name)).unwrap().check().unwrap();
    }
}

#[test]
fn points_cross_the_variants_with_the_sweep_in_the_written_order() {
    let text = "[sweep]\nnic.clock = ['1 GHz', '2GHz']\nload.skew = [1, 1.5]\n\
                [[variant]]\nname = 'b'\n[[variant]]\nname = 'a'";
    let labels: Vec<_> = parse(text).unwrap().points().iter().map(Point::label).collect();
    assert_eq!(labels.len(), 8);
    assert_eq!(labels[1], "b, nic.clock = 1 GHz, load.skew = 1.5");
    assert_eq!(labels[6], "a, nic.clock = 2GHz, load.skew = 1");
}

#[test]
fn the_manuals_examples_are_valid() {
    let pages = [
        include_str!("../../docs/experiments.md"),
        include_str!("../../docs/networks.md"),
        include_str!("../../docs/applications.md"),
    ];
    let blocks = pages.iter().flat_map(|page| page.split("```toml\n").skip(1));
    let examples: Vec<_> = blocks.filter_map(|block| block.split("```").next()).collect();
    assert!(!examples.is_empty());
    for text in examples {
        let manifest = parse(text).unwrap();
        // This machine need not have the programs that those name.
        if !text.contains("external") {
            manifest.check().unwrap();
        }
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, expected) in [
        ("# nothing", "m.toml: the manifest is empty"),
        ("[lod]", "m.toml:1: unknown key `lod`; did you mean `load`?"),
        ("[load]\nskwe = 1", "m.toml:2: unknown key `skwe`; did you mean `skew`?"),
        ("[link]\nbandwidth = 1", "the keys here are: rate, latency"),
        ("[sweep]\n\nload.skews = [1]", "m.toml:3: unknown key `skews`; did you mean `skew`?"),
        ("[[variant]]\nname = 'a'\nnic.programm = 'x'", "m.toml:3: unknown key `programm`"),
        ("version = 2\nfuture = 1", "m.toml:1: version 2, from a later release"),
        ("format = 'other'", "`format = \"kugel-experiment\"`"),
        ("[load", "m.toml:1: "),
        ("load = 3", "expected a table"),
        ("load = []", "m.toml:1: `load` must be a table"),
        ("[nic]\nclock = 250", "such as \"250 MHz\""),
        ("[nic]\nclock = '250 ms'", "the units are Hz, kHz, MHz, GHz"),
        ("[nic]\nclock = 'nan MHz'", "is not a quantity"),
        ("[link]\nlatency = '0 µs'", "m.toml:2: `link.latency` is 0 µs, but must be from 10 ns"),
        ("[load]\nkeys = -1", "expected a whole number"),
        ("[load]\nskew = nan", "`load.skew` is NaN"),
        ("[sweep]\nload.set_share = [\n0.5,\n5]", "m.toml:4: `load.set_share` is 5"),
        ("[load]\nrate = '1 MOp/s'\noutstanding = 4", "keep one"),
        ("[load]\nkeys = 5_000_000", "`host.memory` must be 1960 MiB or more"),
        ("[sweep]\nload.skew = 1", "a sweep lists a setting's values"),
        ("[sweep]\nload.skew = []", "a sweep lists a setting's values"),
        ("[sweep]\nload.skew = [1,\n1]", "m.toml:3: `load.skew` has this value twice"),
        ("[variant]\nname = 'a'", "`[[variant]]`"),
        ("[[variant]]\nnic.arch = 'fixed'", "needs a `name`"),
        ("[[variant]]\nname = 'a'\n[[variant]]\nname = 'a'", "m.toml:4: two variants are named"),
        ("sweep.load.skew = [1]\n[[variant]]\nname = 'a'\nload.skew = 2", "is swept"),
    ] {
        let Err(ExperimentError::Input(message)) = parse(text) else { panic!("took {text:?}") };
        assert_says(&message, expected);
    }
}

const PAIR: &str = "hosts.a = { address = '10.0.0.1', commands = ['true'] }\n\
                    switches.s = {}\nlinks.l.ends = ['a', 's']\n[[variant]]\nname = 'v'\n";

#[test]
fn a_network_that_cannot_be_built_is_refused_with_the_cause() {
    parse(PAIR).unwrap().check().unwrap();
    let b = "hosts.b.address = '10.0.0.1'\nlinks.m.ends = ['b', 's']";
    let load = "loads.g.address = '10.0.0.9'\nlinks.g.ends = ['g', 's']\n";
    for (change, expected) in [
        (
            "links.l.ends = ['a', 'S']",
            "m.toml:6: `links.l.ends` names no part `S`; did you mean `s`?",
        ),
        ("links.l.ends = ['a']", "must name two"),
        ("links.m.ends = ['s', 's']", "to itself"),
        ("links.m.ends = ['a', 's']", "`hosts.a` must be on one link, but is on 2"),
        ("switches.t = {}", "`switches.t` is on no link"),
        ("switches.a = {}", "the name of two parts"),
        ("switches.'../x' = {}", "a name has 1 to 24 letters"),
        ("switches.t = {}\nlinks.m.ends = ['s', 't']\nlinks.n.ends = ['t', 's']", "closes a loop"),
        ("switches.s.ports = ['x']", "must list each of [\"l\"] once"),
        (b, "is that of `b` too"),
        ("hosts.a.address = '10.0.0'", "m.toml:6: `hosts.a.address` is wrong"),
        ("hosts.a.address6 = '10.0.0.1'", "m.toml:6: `hosts.a.address6` must be a unicast IPv6"),
        ("hosts.a.address6 = 'ff02::1'", "must be a unicast IPv6"),
        ("hosts.a.address6 = 'fd00::1/129'", "must be a unicast IPv6"),
        ("hosts.a.gateway6 = 'fe80::1'", "`hosts.a.gateway6` needs an `address6`"),
        ("hosts.a.commands = []", "`run.at_least` is needed"),
        ("hosts.a.nic.programm = 'nat'", "m.toml:6: unknown key `programm`"),
        ("nic.clock = '1 Hz'", "m.toml:6: `hosts.a.nic.clock` is 1 Hz"),
        ("nic.clock = 'synthesis'", "only with a `program`"),
        ("host.l2_cache = '3 MiB'", "must be a power of two"),
        ("hosts.a.neighbours = { '10.0.0.7' = 's' }", "no host, load or generator with an address"),
        (&format!("{load}loads.g.server = 's'"), "`loads.g.server` names no host"),
        ("switches.s.external.command = ['x', '{l.sock}']", "did you mean `l.socket`?"),
        ("switches.s.external.command = ['x']", "must pass `{l.socket}` or `{l.url}`"),
        ("nic = { program = 'nat', external.command = ['x'] }", "takes no `program`"),
        ("hosts.a.files = { '/x' = 'absent' }", "cannot read absent"),
        ("nic = { program = 'nat', read_state = ['flow'] }", "`read_state` names `flow`"),
        (
            "nic = { program = 'nat', state = [{ state = 'oldest', index = 1, value = '0x1' }] }",
            "none at index 1",
        ),
    ] {
        let checked = parse(&format!("{PAIR}{change}")).and_then(|manifest| manifest.check());
        let Err(ExperimentError::Input(message)) = checked else { panic!("took {change:?}") };
        assert_says(&message, expected);
    }
}

#[test]
fn a_named_parts_setting_can_be_swept() {
    let sweep = "[sweep]\nhosts.a.nic.arch = ['fixed', 'flex']\nlinks.l.rate = ['1 Gbps']";
    let mut manifest = parse(&format!("{PAIR}{sweep}")).unwrap();
    assert_eq!(manifest.points()[1].label(), "v, hosts.a.nic.arch = flex, links.l.rate = 1 Gbps");
    let refusal = manifest.use_hardware("fixed", Path::new(""), 100.0, "a test").unwrap_err();
    assert!(refusal.to_string().contains("`hosts.a.nic.arch` is swept"));
}

#[test]
fn a_caller_can_replace_the_architecture_and_the_clock() {
    let folder = tempfile::tempdir().unwrap();
    let text = "run.at_least = '1 us'\nswitches = { a.program = 'passthrough', b = {} }\n\
                links.l.ends = ['a', 'b']";
    let mut manifest = parse(text).unwrap();
    assert!(manifest.use_hardware("fixed", folder.path(), f64::NAN, "a test").is_err());
    manifest.use_hardware("absent.karch", folder.path(), 321.5, "a test").unwrap();
    assert!(matches!(manifest.check(), Err(ExperimentError::Load(_))));

    manifest.use_hardware("fixed", folder.path(), 321.5, "a test").unwrap();
    let options = kugel_experiments::RunOptions::new(folder.path().join("out"));
    let results = kugel_experiments::run(&manifest, &options, &|_| {}).unwrap();
    let pipeline = &results.points[0].pipelines["a"];
    assert_eq!((pipeline.clock_mhz, pipeline.clock_source.as_str()), (321.5, "a test"));
}

#[test]
fn a_misspelt_bundled_name_gets_a_suggestion() {
    let error = Manifest::load(Path::new("memcached-skew")).unwrap_err().to_string();
    assert!(error.contains("did you mean `memcached-skew.toml`?"), "{error}");
}

#[test]
fn a_program_is_found_beside_a_manifest_that_was_saved_on_windows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.toml");
    let text = "\u{feff}title = 'é'\r\nnic.program = 'mine.kprog'\r\n";
    std::fs::write(&path, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    let manifest = Manifest::load(&path).unwrap();
    assert_eq!(manifest.title(), "é");
    assert!(matches!(manifest.check(), Err(ExperimentError::Load(_))));

    let program = kugel_library::PROGRAMS.get("passthrough").unwrap();
    std::fs::write(folder.path().join("mine.kprog"), program).unwrap();
    manifest.check().unwrap();
}

#[test]
fn quantities_are_read_as_people_type_them() {
    let text = "link.rate = '1 Tbps'\nnic = { clock = '500 Mhz', queue = 65536 }\n\
                load = { rate = 1e6, value_bytes = '64 B' }\n\
                [sweep]\nload.keys = ['10k', 2e4]\nload.set_share = ['50%']\nload.skew = [1.0]";
    let labels: Vec<_> = parse(text).unwrap().points().iter().map(Point::label).collect();
    let label =
        |keys| format!("default, load.keys = {keys}, load.set_share = 0.5, load.skew = 1.0");
    assert_eq!(labels, [10_000, 20_000].map(label));
    for (text, expected) in [
        ("\nload.keys = '1,000'", "m.toml:2: \"1,000\" is ambiguous: a comma"),
        ("\nlink.rate = '100 GB/s'", "m.toml:2: \"100 GB/s\" is ambiguous"),
        ("\nload.duration = 20", "m.toml:2: \"20\" has no unit"),
        ("\nload.keys = 1.5", "expected a whole number"),
    ] {
        let message = parse(text).unwrap_err().to_string();
        assert_says(&message, expected);
    }
}
