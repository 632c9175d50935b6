//! What the designs' figures say when they are taken together.

mod increments;
mod misses;
mod monotony;
pub mod pareto;
mod proxies;

pub use increments::{Increment, increments};
pub use misses::{
    Breach, Exclusion, Limit, Misfits, NearestMiss, exclusions, limits, misfits, nearest_miss,
};
pub use monotony::counterexamples;
pub use proxies::{Proxy, Ranking, exceeds, has_enough, proxies, ranking};
