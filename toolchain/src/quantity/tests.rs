use super::Dimension::*;
use super::*;

#[test]
fn each_spelling_has_its_value() {
    for (dimension, value, spellings) in [
        (BitsPerSecond, 1e11, "100 Gbps|100 Gb/s|100 Gbit/s|100gbps|100G|100GbE|100 GBit / s|1e11"),
        (BitsPerSecond, 1e12, "1 Tbps|1_000 Gbps|1 000 Gbps|1,000,000 Mbps|125 Gbyte/s"),
        (Hertz, 5e8, "500 MHz|500 Mhz|500mhz|500M|0.5 GHz|0,5 GHz|.5GHz|5e8|5E2 MHz|500\u{a0}MHz"),
        (Bytes, 65536.0, "64 KiB|64KB|64 kB|64kb|64k|64Ki|65536|65536 bytes|64 KBytes"),
        (Seconds, 90.0, "90s| 90 Seconds |1.5 min|1.5m|1m30s|1 min 30 s|+90 sec"),
        (Seconds, 1e-6, "1 us|1µs|1 μs|1 usec|1e-6 s"),
        (Seconds, 0.0, "0|0 ms"),
        (OpsPerSecond, 5e4, "50 kOp/s|50k|50 kops|50K req/s|50000|5e4/s|50 kQPS"),
        (Count, 1e4, "10000|10k|10 K|1e4|0.01M|10 000|10,000.0"),
        (Ratio, 0.5, "0.5|50%|50 %|0,5"),
    ] {
        for text in spellings.split('|') {
            assert_eq!(dimension.parse(text), Ok(value), "{text}");
        }
    }
}

#[test]
fn what_has_no_one_meaning_is_refused_with_the_reason() {
    for (dimension, spellings, reason) in [
        (BitsPerSecond, "100 GB/s|100 GBps|100GB", "a capital B means bytes"),
        (Bytes, "64 Kb|2Mb", "a small b means bits"),
        (Count, "1,000|12,500k", "a comma may mark thousands or decimals"),
        (BitsPerSecond, "100", "has no unit"),
        (Hertz, "250", "has no unit"),
        (Seconds, "20|1m30", "has no unit"),
        (Seconds, "5M", "`min` or `ms`"),
        (
            Seconds,
            "|s|nan s|inf s|1e999 s|1 5 s|1..5 s|5 MHz|1 ks|1,2,3 s|5, s",
            "is not a quantity",
        ),
    ] {
        for text in spellings.split('|') {
            let message = dimension.parse(text).expect_err(text).to_string();
            assert!(message.contains(reason), "{message}");
        }
    }
}

#[test]
fn a_bare_number_is_in_the_unit_of_its_key() {
    for text in ["333.3", "333.3 MHz", "333.3M"] {
        assert_eq!(Hertz.parse_in(1e6, text), Ok(333.3));
    }
    assert_eq!(Hertz.parse_in(1e6, "1 GHz"), Ok(1000.0));
    assert!(matches!(Hertz.parse_in(1e6, "1k"), Err(QuantityError::Ambiguous { .. })));
    assert_eq!(Seconds.parse_whole(60.0, "1h30m"), Ok(90));
}

#[test]
fn a_whole_number_is_exact_or_refused() {
    assert_eq!(Count.parse_whole(1.0, "1.1k"), Ok(1100));
    assert_eq!(Count.parse_whole(1.0, "18446744073709551615"), Ok(u64::MAX));
    for text in ["1.5", "-1", "1.0001k", "9007199254740993.0", "1e30"] {
        assert!(Count.parse_whole::<u64>(1.0, text).is_err(), "{text}");
    }
}

#[test]
fn two_spellings_can_be_one_quantity() {
    assert!(are_same("50k", "50 kOp/s") && are_same("0.3 ms", "300us"));
    assert!(!are_same("1k", "1024") && !are_same("1 s", "1 Hz") && !are_same("a", "b"));
}
