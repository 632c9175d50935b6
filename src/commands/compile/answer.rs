//! A verdict as text and as JSON.

use kugel_compiler::{Advice, Cause, Certification, Mapping, Obstacle, Report, Verdict};
use kugel_ir::StateBinding;
use kugel_ir::hardware::{Architecture, MemoryId};
use serde_json::{Map, Value, json};

pub struct Answer {
    pub text: String,
    pub json: Value,
}

impl Answer {
    pub fn of(report: &Report, program: &str, arch: &str, architecture: &Architecture) -> Self {
        let json = json!({
            "verdict": report.verdict.name(),
            "method": report.method.map(|method| method.name()),
            "operations": report.operation_count(),
        });
        let mut this = Self { text: format!("{}: ", report.verdict.name()), json };
        match &report.verdict {
            Verdict::Feasible(mapping) => {
                this.text += &format!("{program} runs on {arch}\n");
                this.add_mapping(report, mapping, architecture);
            }
            Verdict::Infeasible(reason) | Verdict::Unknown(reason) => {
                this.text += &format!("{reason}\n");
                this.json["reason"] = json!(reason);
            }
        }
        if let Some(cause) = &report.cause {
            this.json["cause"] = cause_json(cause);
            this.json["causes"] = report.causes.iter().map(cause_json).collect();
        }
        if let Some(certification) = &report.certification {
            this.json["certified"] = json!(*certification == Certification::Checked);
            this.text += &match certification {
                Certification::Checked => {
                    "  certified: a proof checker accepted the SAT refutation\n".to_owned()
                }
                Certification::Missing(why) => format!("  not certified: {why}\n"),
            };
        }
        this
    }

    /// `doing` says when, if it was not in the search.
    pub fn out_of_time(doing: &str) -> Self {
        let reason = format!("{}{doing}", Obstacle::TimeLimit);
        let json =
            json!({ "verdict": "unknown", "method": null, "operations": null, "reason": reason });
        Self { text: format!("unknown: {reason}"), json }
    }

    pub fn add_advice(&mut self, advice: &Advice) {
        self.text += &advice.to_string();
        let with_arch = |(arch, cause): &(String, Cause)| {
            let mut json = cause_json(cause);
            json["arch"] = json!(arch);
            json
        };
        if !advice.further_causes.is_empty() {
            self.json["further_causes"] = advice.further_causes.iter().map(with_arch).collect();
        }
        if let Some(arch) = &advice.architecture {
            let verdict = if advice.fits { "feasible" } else { "unknown" };
            self.json["suggestion"] = json!({ "arch": arch, "verdict": verdict });
        }
    }

    fn add_mapping(
        &mut self,
        report: &Report,
        Mapping { code, late_state }: &Mapping,
        architecture: &Architecture,
    ) {
        let (depth, interval, words) =
            (architecture.depth(), architecture.interval(), code.words.len());
        self.text += &format!("  pipeline: {depth} cycles deep, a packet every {interval}\n");
        if let Some((used, all)) = report.picture.as_ref().map(|picture| picture.alus_used()) {
            let columns = |it: &StateBinding| {
                architecture.storage_of(MemoryId::new(it.memory as usize)).count()
            };
            let filled: usize = code.state.iter().map(columns).sum();
            let memories = architecture.physical_memories().count();
            self.text +=
                &format!("  uses: {used} of {all} ALUs, {filled} of {memories} memories\n");
            self.json["alus_used"] = json!(used);
        }
        self.text += &format!("  machine code: {words} words\n");
        for late in late_state {
            self.text += &format!(
                "  relaxed: {} packets may miss a write to `{}`\n",
                late.packets, late.state
            );
        }
        let late = late_state.iter().map(|late| (late.state.clone(), json!(late.packets)));
        self.json["depth_cycles"] = json!(depth);
        self.json["interval_cycles"] = json!(interval);
        self.json["code_words"] = json!(words);
        self.json["late_packets"] = Map::from_iter(late).into();
    }
}

fn cause_json(cause: &Cause) -> Value {
    json!({
        "kind": cause.kind.name(),
        "summary": cause.summary,
        "need": cause.shortage.map(|it| it.need),
        "supply": cause.shortage.map(|it| it.supply),
        "lines": cause.lines,
        "remedy": cause.remedy,
        "settings": cause.settings,
        "notes": cause.notes,
    })
}
