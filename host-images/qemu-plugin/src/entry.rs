//! Every way in which QEMU calls the plugin.

use crate::bridge::{Bridge, Outcome, PAUSE_REGISTER};
use crate::cores::Cores;
use crate::qemu::{Opaque, Qemu, Region, when_built};
use crate::settings::Settings;
use kugel_simbricks_protocol::LinkError;
use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::os::fd::FromRawFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, OnceLock};

const CONFIG_DATA_PORT: u64 = 0xcfc;
/// Enabled, bus 0, slot 0, function 0.
const HOST_BRIDGE_ADDRESS: u32 = 1 << 31;
/// The same in slot 4.
const OUR_CONFIG_ADDRESS: u32 = HOST_BRIDGE_ADDRESS | 4 << 11;
/// From this version of the interface on, callbacks are not given the plugin's ID.
const API_WITHOUT_IDS: i32 = 7;

struct Plugin {
    qemu: &'static Qemu,
    bridge: Mutex<Bridge>,
    chipset_port: Region,
    cores: &'static Cores,
}

static PLUGIN: OnceLock<Plugin> = OnceLock::new();
/// The plugin's ID and its settings, until the machine is built.
static INSTALLED: Mutex<Option<(u64, Settings)>> = Mutex::new(None);

/// QEMU reads this after loading the library. No one value suits all QEMUs, so Kugel names one.
#[unsafe(export_name = "qemu_plugin_version")]
static API_VERSION: AtomicI32 = AtomicI32::new(1);

#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = choose_api_version;

extern "C" fn choose_api_version() {
    let named = std::env::var("KUGEL_QEMU_PLUGIN_API").ok().and_then(|it| it.parse().ok());
    named.into_iter().for_each(|version| API_VERSION.store(version, Ordering::Relaxed));
}

/// # Safety
/// `arguments` must point at `count` C strings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn qemu_plugin_install(
    id: u64,
    _info: *const c_void,
    count: c_int,
    arguments: *const *const c_char,
) -> c_int {
    // SAFETY: the caller promises this.
    let argument = |index| unsafe { CStr::from_ptr(*arguments.add(index)) }.to_bytes();
    or_exit(install(id, &(0..count as usize).map(argument).collect::<Vec<_>>()));
    0
}

fn install(id: u64, arguments: &[&[u8]]) -> Outcome {
    *INSTALLED.lock()? = Some((id, Settings::parse(arguments)?));
    Ok(when_built(on_built)?)
}

extern "C" fn on_built(_: Opaque, _: Opaque) {
    or_exit(attach());
}

fn attach() -> Outcome {
    let (id, settings) = INSTALLED.lock()?.take().expect("a machine is built once");
    let qemu: &Qemu = Box::leak(Box::new(Qemu::resolve()?));
    let cores: &Cores = Box::leak(Box::new(Cores::new(qemu, settings.cores, settings.resumes_at)));
    // One core has no other to wait for.
    if settings.cores > 1 {
        qemu.watch_translations(id, on_translation);
    }
    // SAFETY: whoever starts QEMU opens this descriptor for the plugin alone.
    let socket = unsafe { UnixStream::from_raw_fd(settings.socket) };
    let bridge = Mutex::new(Bridge::connect(qemu, cores, socket, settings)?);
    let chipset_port = qemu.config_data_port().ok_or("the machine is not a q35")?;
    PLUGIN.get_or_init(|| Plugin { qemu, bridge, chipset_port, cores });
    let overlay = qemu.new_region(4, 0, on_config_read, on_config_write);
    qemu.show(qemu.io_ports(), CONFIG_DATA_PORT, overlay);
    with_bridge(|bridge| bridge.attach(on_bar_read, on_bar_write));
    qemu.replace_clock(on_clock_read)?;
    qemu.call_on_cores_thread(on_cores_thread);
    // SAFETY: QEMU never unloads a plugin, so the function outlives the registration.
    unsafe { libc::atexit(on_exit) };
    Ok(())
}

/// Lets the device tell a guest that stopped from a QEMU that died.
extern "C" fn on_exit() {
    if let Ok(mut bridge) = plugin().bridge.try_lock() {
        bridge.say_goodbye();
    }
}

fn or_exit<T>(outcome: Outcome<T>) -> T {
    outcome.unwrap_or_else(|cause| {
        let on_link = cause.downcast_ref::<LinkError>().map(|it| it.about("the device"));
        eprintln!("kugel plugin: {}", on_link.unwrap_or(cause.to_string()));
        // SAFETY: ends the process. QEMU's exit handlers would wait for the lock that we hold.
        unsafe { libc::_exit(1) }
    })
}

fn plugin() -> &'static Plugin {
    PLUGIN.get().expect("callbacks start after the installation")
}

fn with_bridge<T>(action: impl FnOnce(&mut Bridge) -> Outcome<T>) -> T {
    // QEMU's big lock orders the callbacks, so a taken lock means that one caused another.
    let bridge = plugin().bridge.try_lock().map_err(|_| "the device aimed DMA at itself".into());
    or_exit(bridge.and_then(|mut bridge| action(&mut bridge)))
}

extern "C" fn on_clock_read() -> i64 {
    plugin().cores.virtual_ns()
}

/// Never returns, so QEMU's own loop never starts.
extern "C" fn on_cores_thread(_: Opaque, _: Opaque) {
    or_exit(plugin().cores.run(|now, is_halted| with_bridge(|it| it.serve_due(now, is_halted))));
}

extern "C" fn on_translation(first: Opaque, second: Opaque) {
    let block = if API_VERSION.load(Ordering::Relaxed) < API_WITHOUT_IDS { second } else { first };
    // SAFETY: QEMU has just given us the block.
    unsafe { plugin().qemu.watch_pause(block, on_pause) }
}

extern "C" fn on_pause(_: c_uint, _: Opaque) {
    plugin().cores.note_pause();
}

/// The place in our configuration space that an access is for, or else the chipset's port.
fn config_target(offset: u64) -> Result<u8, Region> {
    let address = plugin().qemu.config_address();
    if address & !0xff == OUR_CONFIG_ADDRESS && !with_bridge(|bridge| Ok(bridge.is_hidden())) {
        return Ok(address as u8 & !3 | offset as u8);
    }
    Err(plugin().chipset_port)
}

extern "C" fn on_config_read(_: usize, offset: u64, bytes: c_uint) -> u64 {
    match config_target(offset) {
        Ok(at) => with_bridge(|bridge| Ok(bridge.read_config(at).into())),
        Err(chipset) => plugin().qemu.read_region(chipset, offset, bytes),
    }
}

extern "C" fn on_config_write(_: usize, offset: u64, value: u64, bytes: c_uint) {
    if plugin().qemu.config_address() == HOST_BRIDGE_ADDRESS | u32::from(PAUSE_REGISTER) {
        with_bridge(|bridge| {
            bridge.reveal();
            Ok(())
        });
    }
    match config_target(offset) {
        Ok(at) => with_bridge(|bridge| bridge.write_config(at, value as u32, bytes)),
        Err(chipset) => plugin().qemu.write_region(chipset, offset, value, bytes),
    }
}

extern "C" fn on_bar_read(bar: usize, offset: u64, bytes: c_uint) -> u64 {
    with_bridge(|bridge| bridge.read_bar(bar as u8, offset, bytes as u16))
}

extern "C" fn on_bar_write(bar: usize, offset: u64, value: u64, bytes: c_uint) {
    with_bridge(|bridge| bridge.write_bar(bar as u8, offset, value, bytes as usize));
}
