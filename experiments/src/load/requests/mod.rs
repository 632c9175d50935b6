//! Measuring a load of requests and replies, whatever its protocol.

mod bottleneck;
mod figures;
mod judge;
mod record;

pub use bottleneck::{ClientActivity, report_client};
pub use figures::{client_figures, estimate_hits, report};
pub use record::{Record, Sent, reads};
