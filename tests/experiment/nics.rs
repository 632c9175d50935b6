//! The NIC's features, under Linux's own driver.

use crate::applications::{outputs, run_shortened};
use crate::bench::{Bench, assert_near, points_of, without_wall_times};
use crate::sandbox::number;
use serde_json::{Value, json};

/// One figure of each ring.
fn of_rings(nic: &Value, direction: &str, figure: &str) -> Vec<u64> {
    nic[direction].as_array().unwrap().iter().map(|ring| ring[figure].as_u64().unwrap()).collect()
}

fn total(nic: &Value, direction: &str, figure: &str) -> u64 {
    of_rings(nic, direction, figure).iter().sum()
}

#[test]
fn linux_uses_every_feature_of_a_modern_nic_and_a_plain_one_drops_what_is_too_long() {
    let bench = Bench::with_manifest(
        r#"
        run.time_limit = "300 ms"
        [hosts.modern]
        address = "10.0.0.1"
        set_up = ["seq 20000 >/tmp/sent"]
        commands = [
            "usleep 10000",
            "nc 10.0.0.2 7 -e sh -c 'cat /tmp/sent; head -c $(wc -c </tmp/sent) | cmp - /tmp/sent && touch /tmp/same'",
            "test -e /tmp/same",
            "for _ in $(seq 24); do nc 10.0.0.2 9 2>/dev/null || true; done",
            "ping -c 1 -s 8972 10.0.0.2 >/dev/null & usleep 10000",
            "grep -e ^Udp: /proc/net/snmp; grep input /proc/interrupts",
        ]
        [hosts.modern.nic]
        program = "passthrough"
        virtio = "modern"
        queue_pairs = 4
        mtu = 9000
        checksum_offload = true
        moderation = { delay = "200 us", frames = 16 }
        pcie = { generation = 3, lanes = 8 }

        [hosts.plain]
        address = "10.0.0.2"
        commands = ["nc -l -p 7 -e cat", "ip link set eth0 mtu 9000", "ping -c 1 -s 2000 10.0.0.1 >/dev/null & usleep 10000"]

        [generators.jumbo]
        to = "modern"
        frame_bytes = 9018
        flows = 64
        rate = "0.2 Mpps"
        duration = "1 ms"

        [switches.core]
        mtu = 9000
        [links]
        a.ends = ["modern", "core"]
        b.ends = ["plain", "core"]
        c.ends = ["jumbo", "core"]
        "#,
    );
    // The two pings, and the generator's frames, which the switch floods.
    bench.run(&["m.toml"]).expect(0, &["too long for its `mtu` of 1500: 202"]);
    let [point] = &bench.points()[..] else { panic!() };
    let (modern, plain, outputs) =
        (&point["nics"]["modern"], &point["nics"]["plain"], outputs(point));
    let features = "CSUM GUEST_CSUM MTU MAC MRG_RXBUF CTRL_VQ MQ EVENT_IDX VERSION_1 NOTF_COAL RSS";
    assert_eq!(modern["features"], json!(Vec::from_iter(features.split(' '))));
    assert_eq!((&plain["features"], &plain["pcie"]), (&json!(["MAC", "ANY_LAYOUT"]), &Value::Null));

    // Linux has put each jumbo frame together, and has found no socket for it.
    assert_eq!(point["generators"]["jumbo"]["delivered"], 200);
    assert!(outputs.contains("\nUdp: 0 200 0 "), "{outputs}");
    let interrupts = of_rings(modern, "receive", "interrupts");
    let lines = outputs.lines().filter(|line| line.contains("-input."));
    let taken = lines.map(|line| line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap());
    assert_eq!(Vec::from_iter(taken), interrupts);
    for (frames, interrupts) in of_rings(modern, "receive", "frames").into_iter().zip(interrupts) {
        assert!(interrupts > 0 && frames > 2 * interrupts, "{modern}");
    }
    assert!(!of_rings(modern, "transmit", "checksums").contains(&0), "{modern}");
    assert!(total(modern, "receive", "checksums") > 200 + 75, "{modern}");
    let pcie_bytes = number(modern, "/pcie/to_host/data_bytes");
    assert_near(pcie_bytes, total(modern, "receive", "bytes") as f64, 0.02);
    assert!(bench.read("out/report.html").contains("<td>receive 3</td>"));
}

#[test]
fn a_setting_that_no_nic_can_have_is_named() {
    for (manifest, complaint) in [
        ("nic.virtio = 'new'", "`legacy`"),
        ("nic.queue_pairs = 33", "`nic.queue_pairs` is 33, but must be from 1 to 32"),
        ("nic = { mtu = 9000, queue = '8 KiB' }", "`nic.queue` must be 9030 bytes or more"),
        ("nic.moderation.delay = '1.5 us'", "whole microseconds"),
        ("nic.pcie.lanes = 3", "`nic.pcie.lanes` is 3, but must be one of [1, 2, 4, 8, 16]"),
        ("nic.pcie.generation = 6", "`nic.pcie.generation` is 6"),
        (
            "nic = { pcie = {}, external.command = ['true'] }",
            "`nic.pcie` cannot be set for an `external`",
        ),
        ("nic.mtu = 1000\nhost.address6 = 'fd00::1'", "needs an `mtu` of 1280 or more"),
        ("switches.core.queue_pairs = 2", "only a NIC has a `queue_pairs`"),
        (
            "nic.virtio = 'modern'\nhost.simulator = 'gem5'",
            "gem5 cannot give a modern virtio device",
        ),
    ] {
        Bench::with_manifest(manifest).run(&["m.toml"]).expect(2, &[complaint]);
    }
}

#[test]
#[ignore = "run by make test-hosts"]
fn the_bundled_manifest_carries_jumbo_frames_and_the_legacy_interface_does_too() {
    for virtio in ["modern", "legacy"] {
        let changes = [("64M", "8M"), ("\"modern\"", &format!("{virtio:?}"))];
        let (_, point) = run_shortened("modern-nic.toml", &changes);
        let (client, server) = (&point["nics"]["client"], &point["nics"]["server"]);
        assert!(total(server, "receive", "bytes") > 6000 * total(server, "receive", "frames"));
        assert_eq!(total(server, "receive", "checksums"), total(client, "transmit", "checksums"));
        let frames = of_rings(server, "receive", "frames");
        assert!(frames.iter().filter(|&&it| it > 20).count() > 1, "{frames:?}");
    }
}

#[test]
#[ignore = "run by make test-hosts"]
fn a_narrow_link_limits_what_a_generator_delivers_and_is_busy_for_the_whole_window() {
    let points = points_of(
        r#"
        generators.left = { to = "host", frame_bytes = 1518, rate = "10 Gbps", warm_up = "1 ms", duration = "5 ms" }
        links.wire.ends = ["left", "host"]
        [hosts.host]
        address = "10.0.0.1"
        nic.pcie = { generation = 1, lanes = 1 }
        "#,
    );
    let pcie = &points[0]["nics"]["host"]["pcie"];
    assert_near(number(pcie, "/to_host/busy_share"), 1.0, 1e-6);
    // A frame takes six packets and virtio's header. Its ring and its interrupts need a little more.
    let most = number(pcie, "/capacity_gbps") * 1e3 / 8.0 / (1524.0 + 6.0 * 24.0);
    let share = number(&points[0], "/generators/left/delivered_mpps") / most;
    assert!((0.93..1.0).contains(&share), "{share}");
}

#[test]
#[ignore = "run by make test-hosts"]
fn memcached_answers_over_every_queue_and_shortcuts_change_nothing() {
    let bench = Bench::with_manifest(
        r#"
        load = { keys = 100, set_share = 0.2, warm_up = "1 ms", duration = "10 ms" }
        nic = { queue_pairs = 4, checksum_offload = true, pcie = { lanes = 4 } }
        host.cores = 4
        sweep.nic.virtio = ["legacy", "modern"]
        "#,
    );
    let [quick, plain] = [&["m.toml"][..], &["m.toml", "--no-shortcuts"]].map(|arguments| {
        bench.run(arguments).expect(0, &[]);
        without_wall_times(bench.points())
    });
    assert_eq!(quick, plain);
    for point in &quick {
        assert_eq!([&point["lost"], &point["wrong_replies"]], [0, 0]);
        let frames = of_rings(&point["nics"]["server"], "receive", "frames");
        assert!(frames.iter().all(|&it| it > 100), "{frames:?}");
    }
}

#[test]
#[ignore = "run by make test-hosts"]
fn the_flags_of_sim_nic_reach_the_driver() {
    let bench = Bench::with_manifest(
        r#"
        switches.end = {}
        links.wire.ends = ["host", "end"]
        [hosts.host]
        address = "10.0.0.1"
        programs = ["/sbin/ethtool"]
        commands = ["ethtool -l eth0; ethtool -k eth0; cat /sys/class/net/eth0/mtu /sys/bus/virtio/devices/*/../device"]
        nic.external.command = [
            "kugel", "sim", "nic", "--pcie={pcie.url}", "--ethernet={ethernet.url}", "--virtio=modern", "--mtu=1400",
            "--queue-pairs=3", "--checksum-offload", "--moderation-delay=5", "--pcie-lanes=2",
        ]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let outputs = outputs(&bench.points()[0]);
    for phrase in ["Combined:\t3", "tx-checksumming: on", "\n1400\n0x1041\n"] {
        assert!(outputs.contains(phrase), "{outputs}");
    }
}
