use super::extract::figure;
use crate::Manifest;

const CSV: &str = "WARNING: no \"config\n\"test\",\"rps\",\"p99\"\n\"SET\",\"10.5\",\"3\"\r\n\
                   done\n\"GET, twice\",\"20\",\"nan\"\n";
const JSON: &str = "[ 5] warning\n{\n \"runs\": [{\"bits\": 8e9}, {\"bits\": \"2e9\"}],\n \
                    \"p\": {\"99.9\": 7}, \"error\": null\n}\nbye\n";
const PINGS: &str = "time=12 ms\ntime=3.5 ms\r\ntime=4 ms\n";

fn take(settings: &str, output: &str, is_cut: bool) -> Result<f64, String> {
    let table: toml::Table = format!("it = {{ {settings} }}").parse().unwrap();
    figure(&table["it"].clone().try_into().unwrap(), output, is_cut).map_err(|it| it.to_string())
}

#[test]
fn figures_are_found_amid_other_output() {
    for (settings, output, expected) in [
        ("csv = 'rps', row = 'GET, twice'", CSV, 20.0),
        ("csv = 'rps', take = 'sum'", CSV, 30.5),
        ("csv = 3, row = 'SET', scale = 1000", CSV, 3000.0),
        ("json = 'runs.1.bits', scale = 1e-9", JSON, 2.0),
        ("json = 'runs.*.bits', take = 'mean'", JSON, 5e9),
        ("json = '/p/99.9'", JSON, 7.0),
        ("json = 'n', take = 'max'", "{\"n\": -3}\n{\"m\": 9}\n{\"n\": -2}", -2.0),
        ("pattern = '=(.*) ms$', take = 'min'", PINGS, 3.5),
        ("pattern = '=(.*) ms$', take = 'first'", PINGS, 12.0),
    ] {
        assert_eq!(take(settings, output, false), Ok(expected), "{settings}");
    }
}

#[test]
fn a_figure_that_is_not_there_is_never_a_number() {
    for (settings, output, expected) in [
        ("csv = 'rpss'", CSV, "did you mean `rps`?"),
        ("csv = 'rps', row = 'DEL'", CSV, "the rows are: GET, twice, SET"),
        ("csv = 'rps'", CSV, "2 such values"),
        ("csv = 'p99', take = 'min'", CSV, "\"nan\" is no finite number"),
        ("csv = 'rps', take = 'sum'", "test,rps\n", "no row"),
        ("json = 'runs.0.bit'", JSON, "no `runs.0.bit`; did you mean `bits`?"),
        ("json = 'error'", JSON, "\"null\" is no finite number"),
        ("json = 'runs.0.bits', scale = 1e300", JSON, "\"inf\" is no finite number"),
        ("json = 'bits'", "{\"runs\": [\n {\"bits\": 1},\n", "no whole JSON value"),
        ("json = 'runs.*', take = 'sum'", "{\"runs\": []}", "there are no keys"),
        ("json = 'x'", "{\"\\u001b[2J\": 1}", "are: \\u{1b}[2J"),
        ("pattern = 'rtt=(.*)', take = 'sum'", PINGS, "nothing in its output matches"),
        ("pattern = '(.*) ms', take = 'last'", PINGS, "\"time=4\" is no finite number"),
    ] {
        let cause = take(settings, output, false).unwrap_err();
        assert!(cause.contains(expected), "{settings}: {cause}");
    }
}

#[test]
fn of_a_cut_output_only_the_last_match_in_whole_lines_counts() {
    let last = "pattern = '([0-9]+) ops', take = 'last'";
    assert_eq!(take(last, "34 ops\n56 ops\n", true), Ok(56.0));
    assert!(take(last, "34 ops\ndone\n", true).is_err());
    for settings in ["pattern = '([0-9]+) ops'", "json = 'n', take = 'last'", "csv = 1"] {
        assert!(take(settings, "x\n{\"n\": 1}\n5 ops\n", true).unwrap_err().contains("64 KiB"));
    }
}

#[test]
fn a_bad_setting_is_refused_at_its_line() {
    let head = "links.wire.ends = ['a', 'b']\n\
                hosts.b = { address = '10.0.0.2', commands = ['x'], figures.used.csv = 1 }\n\
                [hosts.a]\naddress = '10.0.0.1'\ncommands = ['ping one', 'ping two']\n\
                [hosts.a.figures]\nfine = { command = 'two', json = 'x' }\n";
    assert!(Manifest::parse(head, "m.toml".as_ref()).is_ok());
    for (line, expected) in [
        ("f = { json = 'x' }", "has no `command`, which is needed"),
        ("f = { command = 'ping', json = 'x' }", "in several of"),
        ("f = { command = 'three', json = 'x' }", "in none of"),
        ("f = { command = 3, json = 'x' }", "end with number 2"),
        ("f = { command = 0, json = 'x' }", "counts from 1"),
        ("f = { command = 1 }", "just one of"),
        ("f = { command = 1, json = 'x', csv = 'y' }", "just one of"),
        ("f = { command = 1, json = 'a..b' }", "must be a path"),
        ("f = { command = 1, json = 'x', row = 'y' }", "only for `csv`"),
        ("f = { command = 1, json = 'x', scale = 0 }", "other than 0"),
        ("f = { command = 1, json = 'x', take = 'lats' }", "`last`"),
        ("f = { command = 1, patern = 'x' }", "`pattern`"),
        ("f = { command = 1, pattern = '(x' }", "unclosed group"),
        ("f = { command = 1, pattern = 'x' }", "just one group"),
        ("'a b' = { command = 1, json = 'x' }", "letters, digits"),
        ("used = { command = 1, json = 'x' }", "the name of a figure of `b`"),
    ] {
        let error = Manifest::parse(&format!("{head}{line}"), "m.toml".as_ref()).unwrap_err();
        let error = error.to_string();
        assert!(error.contains(expected) && error.contains("m.toml:8:"), "{line}: {error}");
    }
}
