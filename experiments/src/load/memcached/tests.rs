//! The load against a scripted server, in simulated time.

use super::datagram::{Datagram, ROUTE};
use super::items::Items;
use super::settings::Settings;
use super::traffic::Traffic;
use crate::load::requests::Record;
use crate::settings::Quantity;
use kugel_simbricks_adapter::protocol::Time;
use std::collections::VecDeque;

const SERVICE: Time = Time::from_us(10);

fn settings(rate: Option<&str>, timeout: &str) -> Settings {
    Settings {
        keys: 1,
        outstanding: Some(4),
        rate: rate.map(|rate| Quantity::parse(rate).unwrap()),
        timeout: Quantity::parse(timeout).unwrap(),
        warm_up: Quantity::parse("10 ms").unwrap(),
        duration: Quantity::parse("400 ms").unwrap(),
        ..Settings::default()
    }
}

/// One queue with a fixed service time. `copies` says how often the nth request is answered.
fn serve(settings: &Settings, copies: fn(u32) -> usize) -> Record {
    let text = Items::new(settings).get_reply(0, 0).into_bytes();
    let (mut now, mut traffic) = (Time::ZERO, Traffic::new(settings, Time::ZERO));
    let (mut queue, mut free_at, mut count) = (VecDeque::new(), Time::ZERO, 0);
    while let Some(due) = traffic.poll(now, &mut |request| {
        let frame = ROUTE.request(request.tag, &request.command);
        let tag = ROUTE.parse_request(&frame).unwrap().unwrap().tag;
        (free_at, count) = (free_at.max(now) + SERVICE, count + 1);
        queue.extend(std::iter::repeat_n((free_at, tag), copies(count)));
    }) {
        now = queue.front().map_or(due, |(done, _)| due.min(*done));
        while let Some((_, tag)) = queue.pop_front_if(|(done, _)| *done <= now) {
            traffic.on_delivery_to_host(tag);
            traffic.on_reply(&Datagram { tag, part: 0, parts: 1, text: &text }, now);
        }
    }
    traffic.record
}

#[test]
fn a_closed_loop_measures_the_servers_rate_and_littles_law() {
    let record = serve(&settings(None, "1 ms"), |_| 1);
    assert_eq!(record.halves.map(|half| (half.replies, half.hits)), [(20_000, 0); 2]);
    let latency = record.latency();
    assert!(latency.equivalent(latency.min(), 40_000) && latency.equivalent(latency.max(), 40_000));
    assert_eq!((record.lost, record.wrong_replies), (0, 0));
}

#[test]
fn an_open_loop_gives_the_mean_wait_of_an_m_d_1_queue() {
    // At a utilization of one half, that is half of the service time.
    let record = serve(&settings(Some("50 kOp/s"), "1 ms"), |_| 1);
    assert!(record.latency().len().abs_diff(20_000) < 500);
    assert!((record.latency().mean() - 15_000.0).abs() < 400.0, "{}", record.latency().mean());
}

#[test]
fn an_open_loop_does_not_slow_down_for_an_overloaded_server() {
    let record = serve(&settings(Some("200 kOp/s"), "1 s"), |_| 1);
    assert!(record.latency().len().abs_diff(80_000) < 1_000);
    assert!(record.backlog[1].abs_diff(41_000) < 1_000);
    assert!(record.latency().max() > 400_000_000);
}

#[test]
fn an_open_loop_keeps_its_schedule_when_the_client_comes_late() {
    let mut traffic = Traffic::new(&settings(Some("50 kOp/s"), "1 s"), Time::ZERO);
    let late = Time::from_ms(110);
    let dues: Vec<_> = std::iter::from_fn(|| Some(traffic.next_request(late)?.due)).collect();
    assert!(dues.len().abs_diff(5_500) < 300 && dues.is_sorted() && dues[0] < Time::from_ms(1));
    assert!((Time::from_ms(299)..Time::from_ms(300)).contains(&traffic.unsent()));
}

#[test]
fn a_lost_request_is_counted_and_replaced() {
    let record = serve(&settings(None, "1 ms"), |count| usize::from(count % 5_000 != 0));
    assert_eq!((record.lost, record.was_any_lost, record.wrong_replies), (8, true, 0));
    assert_eq!(record.latency().len(), 40_000 - 8);
}

#[test]
fn a_late_reply_is_lost_and_a_second_reply_is_wrong() {
    let late = serve(&settings(Some("1 kOp/s"), "5 us"), |_| 1);
    assert!(late.lost > 300);
    assert_eq!((late.latency().len(), late.wrong_replies), (0, 0));
    assert_eq!(
        serve(&settings(None, "1 ms"), |count| 1 + usize::from(count == 9)).wrong_replies,
        1
    );
}
