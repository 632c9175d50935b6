//! A manifest's load, sent over real UDP sockets to a server that the user names.

mod drive;
mod server;
mod sockets;

pub use drive::Effort;

use crate::load::{Items, Record};
use crate::manifest::LoadSettings;
use crate::results::Folder;
use crate::runner::point_id;
use crate::{ExperimentError, Manifest, Point, PointResult, Progress, Results};
use kugel_simbricks_adapter::protocol::Time;
use server::{Server, Stats};
use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug)]
pub struct Testbed {
    address: SocketAddr,
}

/// What one point's run found.
#[derive(Debug)]
pub struct Measurement {
    /// Counts every request as the host's, since the client cannot tell who answered.
    pub record: Record,
    pub effort: Effort,
    /// How far Memcached's counters rose, over the whole run.
    pub server_gets: u64,
    pub server_sets: u64,
    /// The same since the warm-up's end, unless that query was lost.
    pub measured_server_gets: Option<u64>,
    pub preload_wall: Duration,
    pub wall: Duration,
}

impl Testbed {
    /// Resolves `HOST:PORT`, and sends nothing.
    pub fn at(text: &str) -> Result<Self, ExperimentError> {
        let refuse = |cause: &dyn std::fmt::Display| {
            ExperimentError::Input(format!("`{text}` is no server's HOST:PORT: {cause}"))
        };
        // The bundled cache answers only IPv4.
        let address =
            text.to_socket_addrs().map_err(|it| refuse(&it))?.min_by_key(|it| it.is_ipv6());
        let address = address.ok_or_else(|| refuse(&"the name has no address"))?;
        let ip = address.ip().to_canonical();
        let is_broadcast = matches!(ip, IpAddr::V4(ip) if ip.is_broadcast());
        if ip.is_unspecified() || ip.is_multicast() || is_broadcast || address.port() == 0 {
            return Err(refuse(&"it does not name one port of one machine"));
        }
        Ok(Self { address })
    }

    /// Runs the points one after another. After an error, the finished ones stay in `out`, as
    /// those of [`run`](crate::run) do.
    pub fn run(
        &self,
        manifest: &Manifest,
        out: &Path,
        progress: &dyn Fn(Progress),
    ) -> Result<Results, ExperimentError> {
        require_one_system(manifest.points())?;
        let server = Server::new(self.address);
        let stats = server.stats()?;
        require_ordered_sets(manifest.points(), &stats)?;
        let folder = Folder::open(out, manifest, false)?;
        let tools = BTreeMap::from([
            ("kugel".to_owned(), env!("CARGO_PKG_VERSION").to_owned()),
            ("memcached".to_owned(), stats.version),
        ]);
        let mut results = Results::new(manifest, tools);
        results.testbed = Some(self.address.to_string());
        folder.save(&results, None)?;
        for (index, point) in manifest.points().iter().enumerate() {
            progress(Progress::Preloading { point: index });
            let load = &point.settings.load;
            let total = load.total_time();
            let watch = |done: Time| progress(Progress::Running { point: index, done, total });
            let measurement = measure(&server, load, &watch)?;
            let result = PointResult::measured(point_id(index, point), point, &measurement);
            results.points.push(result.clone());
            folder.save(&results, Some(&result))?;
            progress(Progress::Finished { point: index, result: &result });
        }
        folder.finish(&results)?;
        Ok(results)
    }
}

fn measure(
    server: &Server,
    load: &LoadSettings,
    watch: &dyn Fn(Time),
) -> Result<Measurement, ExperimentError> {
    let started = Instant::now();
    let evictions = server.stats()?.evictions;
    server.preload(&Items::new(load), load.keys)?;
    let before = server.stats()?;
    if before.evictions > evictions {
        let cause = "Memcached evicted items to store the keys; give it more memory";
        return Err(ExperimentError::failed(cause));
    }
    let preload_wall = started.elapsed();
    let query = server.stats_query()?;
    let (record, effort) = drive::drive(server, load, &query, watch)?;
    let wall = started.elapsed() - preload_wall;
    let (after, warmed_up) = (server.stats()?, query.answer()?);
    Ok(Measurement {
        record,
        effort,
        server_gets: after.gets.saturating_sub(before.gets),
        server_sets: after.sets.saturating_sub(before.sets),
        measured_server_gets: warmed_up.map(|stats| after.gets.saturating_sub(stats.gets)),
        preload_wall,
        wall,
    })
}

/// Nothing here changes the NIC or the host, so such points would be one system under two names.
fn require_one_system(points: &[Point]) -> Result<(), ExperimentError> {
    if points.iter().any(|point| !point.topology.is_short) {
        let cause = "a testbed is one load and one server, so its manifest can name no parts";
        return Err(ExperimentError::Input(cause.to_owned()));
    }
    let system = |point: &Point| {
        let mut settings = point.settings.clone();
        settings.load = LoadSettings::default();
        serde_json::to_value(settings).expect("every key is a string")
    };
    let Some([one, other]) = points.array_windows().find(|[a, b]| system(a) != system(b)) else {
        return Ok(());
    };
    Err(ExperimentError::Input(format!(
        "`{}` and `{}` differ in more than their load, but a testbed is one system; \
         choose the one that it runs with --variant, and sweep only `load` settings",
        one.label(),
        other.label()
    )))
}

/// Replies are judged by the order in which SETs were sent, which several threads do not keep.
fn require_ordered_sets(points: &[Point], stats: &Stats) -> Result<(), ExperimentError> {
    if stats.threads > 1 && points.iter().any(|point| point.settings.load.set_share > 0.0) {
        return Err(ExperimentError::Input(format!(
            "Memcached has {} threads, which may reorder SETs so that replies cannot be checked; \
             start it with `-t 1`, or use `load.set_share = 0`",
            stats.threads
        )));
    }
    Ok(())
}
