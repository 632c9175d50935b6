//! The load over real UDP sockets.

mod drive;
mod server;
mod sockets;

use crate::error::ExperimentError;
use crate::load::interface::TestbedLoad;
use crate::load::memcached::items::Items;
use crate::load::memcached::settings::Settings;
use crate::load::requests;
use crate::results::PointResult;
use kugel_simbricks_adapter::protocol::Time;
use server::Server;
use std::net::SocketAddr;
use std::time::Instant;

impl TestbedLoad for Settings {
    fn probe(&self, server: SocketAddr) -> Result<(String, String), ExperimentError> {
        let stats = Server::new(server).stats()?;
        // Replies are judged by the order in which SETs were sent, which threads do not keep.
        if stats.threads > 1 && self.set_share > 0.0 {
            return Err(ExperimentError::Input(format!(
                "Memcached has {} threads, which may reorder SETs so that replies cannot be \
                 checked; start it with `-t 1`, or use `load.set_share = 0`",
                stats.threads
            )));
        }
        Ok(("memcached".to_owned(), stats.version))
    }

    fn measure(
        &self,
        server: SocketAddr,
        progress: &dyn Fn(Time),
        result: &mut PointResult,
    ) -> Result<(), ExperimentError> {
        let (server, started) = (Server::new(server), Instant::now());
        let evictions = server.stats()?.evictions;
        server.preload(&Items::new(self), self.keys)?;
        let before = server.stats()?;
        if before.evictions > evictions {
            let cause = "Memcached evicted items to store the keys; give it more memory";
            return Err(ExperimentError::failed(cause));
        }
        let preload_wall = started.elapsed();
        let query = server.stats_query()?;
        let (traffic, activity) = drive::drive(&server, self, &query, progress)?;
        result.boot_wall_s = preload_wall.as_secs_f64();
        result.wall_s = (started.elapsed() - preload_wall).as_secs_f64();
        let (after, warmed_up) = (server.stats()?.counts, query.answer()?);

        let (record, seconds) = (&traffic.record, self.duration.value());
        let counted = after.since(before.counts);
        requests::report(record, seconds, self.rate.is_some(), result);
        result.skew = self.skew;
        result.add_faults(traffic.host.faults_with_unseen_hits(counted));
        let (tallies, counted) = match warmed_up {
            Some(stats) => (&record.halves[..], after.since(stats.counts)),
            None => {
                let warning = "the hit rate includes the warm-up: no `stats` came from its end";
                result.warnings.push(warning.to_owned());
                (&record.slices[..], counted)
            }
        };
        requests::estimate_hits(requests::reads(tallies), counted.gets, result);
        requests::report_client(&activity, seconds, result);
        Ok(())
    }
}
