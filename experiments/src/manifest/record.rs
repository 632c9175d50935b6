//! A point's settings as its results record them: with the defaults, and without the idle ones.

use super::topology::{PointLoad, SHORT_FORM_CLIENT, Topology, UnnamedSections};
use crate::settings::{DeviceSettings, HostSettings, HostSimulator};
use serde_json::{Value, json};

pub fn recorded_settings(unnamed: &UnnamedSections, topology: &Topology) -> Value {
    let mut json = if topology.is_short { json!(unnamed) } else { json!(topology) };
    if topology.is_short {
        trim_host(&mut json["host"], &unnamed.host);
        trim_device(&mut json["nic"]);
        for load in &topology.loads {
            json[load.defaults] = load.settings[SHORT_FORM_CLIENT].clone();
        }
    } else {
        for (name, host) in &topology.hosts {
            trim_host(&mut json["hosts"][name], &host.settings);
            trim_device(&mut json["hosts"][name]["nic"]);
        }
        for name in topology.switches.keys() {
            trim_device(&mut json["switches"][name]);
            remove(&mut json["switches"][name], DeviceSettings::NIC_KEYS);
        }
        for PointLoad { section, clients, settings, .. } in &topology.loads {
            json[section] = settings.clone();
            for (name, client) in clients {
                json[section][name]["server"] = json!(client.server);
            }
        }
    }
    remove_unset(&mut json);
    json
}

fn trim_host(json: &mut Value, host: &HostSettings) {
    json["instructions_per_ns"] = host.speed().into();
    if host.external.is_some() || host.simulator == HostSimulator::Gem5 {
        remove(json, &["instructions_per_ns"]);
    }
    if host.external.is_some() || host.simulator == HostSimulator::Qemu {
        remove(json, &HostSettings::GEM5_KEYS);
    }
    if host.external.is_some() {
        remove(json, &["simulator", "memory", HostSettings::SERVER_ARGS_KEY]);
    }
}

fn trim_device(json: &mut Value) {
    if json["program"].is_null() {
        remove(json, &["arch"]);
    }
    if !json["external"].is_null() {
        remove(json, &["clock", "queue"]);
    }
}

fn remove(json: &mut Value, keys: &[&str]) {
    if let Some(table) = json.as_object_mut() {
        table.retain(|key, _| !keys.contains(&key.as_str()));
    }
}

fn remove_unset(json: &mut Value) {
    if let Some(table) = json.as_object_mut() {
        table.values_mut().for_each(remove_unset);
        let is_unset = |value: &Value| [Value::Null, json!([]), json!({})].contains(value);
        table.retain(|key, value| key == HostSettings::SERVER_ARGS_KEY || !is_unset(value));
    }
}
