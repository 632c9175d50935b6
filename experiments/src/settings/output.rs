//! A switch's output queues: the `output` table of a switch.

use super::limits::{InvalidSetting, Limits, number_within, quantity_within, require};
use super::quantity::{Bytes, Quantity};
use kugel_simbricks_adapter::{Classifier, QueueDiscipline, SharedBuffer};
use kugel_toml::fields;
use serde::{Deserialize, Serialize};

/// Both classifiers' fields have three bits.
const MAX_PRIORITIES: usize = 8;
const DEFAULT_ALPHA: f64 = 1.0;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct OutputSettings {
    /// Shared by all ports.
    pub buffer: Option<Quantity<Bytes>>,
    #[serde(deserialize_with = "fields::ratio")]
    alpha: Option<f64>,
    #[serde(deserialize_with = "fields::count")]
    priorities: Option<usize>,
    classify: Option<PriorityField>,
    weights: Vec<u32>,
    ecn_threshold: Option<Quantity<Bytes>>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum PriorityField {
    Dscp,
    Pcp,
}

impl OutputSettings {
    pub fn discipline(&self) -> QueueDiscipline {
        QueueDiscipline {
            priorities: self.priorities(),
            classifier: match self.classify {
                None | Some(PriorityField::Dscp) => Classifier::Dscp,
                Some(PriorityField::Pcp) => Classifier::Pcp,
            },
            weights: self.weights.clone(),
            ecn_bytes: self.ecn_threshold.as_ref().map(|it| it.value() as usize),
        }
    }

    pub fn shared_buffer(&self) -> Option<SharedBuffer> {
        let alpha = self.alpha.unwrap_or(DEFAULT_ALPHA);
        self.buffer.as_ref().map(|size| SharedBuffer::new(size.value() as usize, alpha))
    }

    fn priorities(&self) -> usize {
        self.priorities.unwrap_or(self.weights.len().max(1))
    }
}

impl Limits for OutputSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        if let Some(buffer) = &self.buffer {
            quantity_within("output.buffer", buffer, "2 KiB", "1 GiB")?;
        }
        if let Some(alpha) = self.alpha {
            require("output.alpha", self.buffer.is_some(), "needs an `output.buffer`")?;
            number_within("output.alpha", alpha, 0.001, 1e6)?;
        }
        let most = self.priorities.unwrap_or(MAX_PRIORITIES);
        number_within("output.priorities", most, 1, MAX_PRIORITIES)?;
        let complaint = format!("can have at most {most} numbers, one for each priority");
        require("output.weights", self.weights.len() <= most, complaint)?;
        self.weights.iter().try_for_each(|&it| number_within("output.weights", it, 1, 1000))?;
        let is_needed = self.classify.is_none() || self.priorities() > 1;
        require("output.classify", is_needed, "needs several `output.priorities`")?;
        let threshold = self.ecn_threshold.as_ref();
        threshold.map_or(Ok(()), |it| quantity_within("output.ecn_threshold", it, "1 B", "1 GiB"))
    }
}
