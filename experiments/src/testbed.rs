//! A manifest's load, sent over real sockets to a server that the user names.

use crate::error::ExperimentError;
use crate::folder::Folder;
use crate::load::TestbedLoad;
use crate::manifest::{Manifest, Point};
use crate::results::Results;
use crate::runner::Progress;
use kugel_simbricks_adapter::protocol::Time;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::Path;

#[derive(Clone, Copy, Debug)]
pub struct Testbed {
    address: SocketAddr,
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
        let loads = manifest.points().iter().map(load_of).collect::<Result<Vec<_>, _>>()?;
        require_one_system(manifest.points())?;
        let tools = loads.iter().map(|load| load.probe(self.address)).collect::<Result<_, _>>()?;
        let folder = Folder::open(out, manifest, false)?;
        let mut results = manifest.blank_results(tools);
        results.testbed = Some(self.address.to_string());
        folder.save(&results, None)?;
        for (index, (point, load)) in manifest.points().iter().zip(loads).enumerate() {
            progress(Progress::Preloading { point: index });
            let (total, mut result) = (point.sending_time(), point.blank_result(index));
            // No other section has any effect here.
            let section = point.topology.loads[0].defaults;
            result.settings = serde_json::json!({ section: result.settings[section] });
            let watch = |done: Time| progress(Progress::Running { point: index, done, total });
            load.measure(self.address, &watch, &mut result)?;
            results.points.push(result.clone());
            folder.save(&results, Some(&result))?;
            folder.catch_up(&results)?;
            progress(Progress::Finished { point: index, result: &result });
        }
        folder.finish(&results)?;
        Ok(results)
    }
}

fn load_of(point: &Point) -> Result<&dyn TestbedLoad, ExperimentError> {
    let only = point.topology.loads.first().filter(|_| point.topology.is_short);
    let cause = "a testbed is one load and one server, so its manifest can name no parts";
    only.and_then(|it| it.load.on_testbed()).ok_or_else(|| ExperimentError::input(cause))
}

/// Nothing here changes the NIC or the host, so such points would be one system under two names.
fn require_one_system(points: &[Point]) -> Result<(), ExperimentError> {
    let system = |point: &Point| serde_json::json!(point.unnamed);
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
