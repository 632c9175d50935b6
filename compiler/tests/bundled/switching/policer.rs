use super::Device;
use crate::frames::{Endpoint, udp};
use crate::seeded;
use rand::Rng;

#[test]
fn each_class_gets_its_rate_and_its_burst() {
    let limits = [(100, 3000), (7, 10_000)];
    let line = |(meter, (rate, burst)): (usize, &(u128, u128))| {
        format!("add classes source=10.{meter}.0.0/16 => {meter} {rate} {burst}\n")
    };
    let mut policer =
        Device::new("policer", &limits.iter().enumerate().map(line).collect::<String>());
    // In millionths of a bit, with the time of the last frame.
    let mut buckets = limits.map(|(_, burst)| (burst * 8_000_000, 0));
    let (mut rng, mut drops) = (seeded(4), 0);
    for number in 0..20_000 {
        policer.now_ns += if number % 5000 == 0 { 1 << 50 } else { rng.random_range(0..30_000) };
        let class = rng.random_range(0..3);
        let end = Endpoint { address: [10, class as u8, 0, 1], port: 1 };
        let frame = udp(end, end, &vec![0; rng.random_range(18..1400)]);
        let passes = limits.get(class).is_none_or(|&(rate, burst)| {
            let (tokens, last) = &mut buckets[class];
            *tokens =
                (*tokens + u128::from(policer.now_ns - *last) * rate * 1000).min(burst * 8_000_000);
            *last = policer.now_ns;
            tokens.checked_sub(frame.len() as u128 * 8_000_000).map(|left| *tokens = left).is_some()
        });
        drops += usize::from(!passes);
        assert_eq!(
            policer.send(0, &frame),
            Vec::from_iter(passes.then_some((1, frame))),
            "frame {number}"
        );
    }
    assert!((5000..12_000).contains(&drops), "{drops}");
}
