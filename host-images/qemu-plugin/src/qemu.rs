//! The functions of QEMU that the plugin calls. QEMU exports them but does not promise them.
//!
//! All of them need QEMU's big lock, which it holds while it calls the plugin.

use crate::clock::Ticks;
use crate::error::SetupError;
use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;
use std::time::Duration;

pub type Opaque = *mut c_void;
pub type TranslationCallback = extern "C" fn(u64, Opaque);
pub type InstructionCallback = extern "C" fn(c_uint, Opaque);
pub type TimerCallback = extern "C" fn(Opaque);
pub type ReadCallback = extern "C" fn(usize, u64, c_uint) -> u64;
pub type WriteCallback = extern "C" fn(usize, u64, u64, c_uint);

const REAL_CLOCK: c_int = 0;
const VIRTUAL_CLOCK: c_int = 1;
const PAUSED: c_int = 4;
const ALL_TIMERS: c_int = -1;
const HLT: u8 = 0xf4;
const USES_NO_REGISTERS: c_int = 0;
const CONFIG_ADDRESS_PORT: u32 = 0xcf8;
/// Far more than any of the structures that QEMU fills in for us.
const OPAQUE_WORDS: usize = 256;

macro_rules! functions {
    ($($name:ident: fn($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Qemu {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl Qemu {
            pub fn resolve() -> Result<Self, SetupError> {
                Ok(Self {$(
                    $name: {
                        let name = concat!(stringify!($name), "\0");
                        let address = symbol(CStr::from_bytes_with_nul(name.as_bytes()).unwrap())?;
                        type Function = unsafe extern "C" fn($($argument),*) $(-> $result)?;
                        // SAFETY: the signature is the one that QEMU's headers give this name.
                        unsafe { std::mem::transmute::<Opaque, Function>(address) }
                    },
                )*})
            }
        }
    };
}

functions! {
    timer_init_full: fn(Opaque, Opaque, c_int, c_int, c_int, TimerCallback, Opaque);
    timer_mod_ns: fn(Opaque, i64);
    qemu_clock_get_ns: fn(c_int) -> i64;
    qemu_clock_deadline_ns_all: fn(c_int, c_int) -> i64;
    all_cpu_threads_idle: fn() -> bool;
    cpu_physical_memory_rw: fn(u64, Opaque, u64, bool);
    runstate_set: fn(c_int);
    cpu_stop_current: fn();
    qemu_get_cpu: fn(c_int) -> Opaque;
    icount_update: fn(Opaque);
    qemu_plugin_register_vcpu_tb_trans_cb: fn(u64, TranslationCallback);
    qemu_plugin_register_vcpu_insn_exec_cb: fn(Opaque, InstructionCallback, c_int, Opaque);
    qemu_plugin_tb_n_insns: fn(Opaque) -> usize;
    qemu_plugin_tb_get_insn: fn(Opaque, usize) -> Opaque;
    qemu_plugin_insn_size: fn(Opaque) -> usize;
    qemu_plugin_insn_haddr: fn(Opaque) -> *const u8;
    cpu_inl: fn(u32) -> u32;
    get_system_io: fn() -> Opaque;
    get_system_memory: fn() -> Opaque;
    object_resolve_path: fn(*const c_char, *mut bool) -> Opaque;
    memory_region_init_io: fn(Opaque, Opaque, Opaque, usize, *const c_char, u64);
    memory_region_add_subregion_overlap: fn(Opaque, u64, Opaque, c_int);
    memory_region_del_subregion: fn(Opaque, Opaque);
    memory_region_dispatch_read: fn(Opaque, u64, *mut u64, c_uint, u64) -> u32;
    memory_region_dispatch_write: fn(Opaque, u64, u64, c_uint, u64) -> u32;
}

pub fn symbol(name: &CStr) -> Result<Opaque, SetupError> {
    // SAFETY: `name` is a C string, and a look-up has no other effect.
    let address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    if address.is_null() {
        return Err(SetupError::MissingSymbol(name.into()));
    }
    Ok(address)
}

/// A timer that lives as long as the process. It is an address so that it can sit in a static.
#[derive(Clone, Copy)]
pub struct Timer(usize);

/// A memory region that lives as long as the process.
#[derive(Clone, Copy)]
pub struct Region(usize);

fn leak_zeroed() -> &'static mut [u128] {
    vec![0; OPAQUE_WORDS].leak()
}

impl Qemu {
    pub fn now(&self) -> Ticks {
        // SAFETY: takes no pointer.
        unsafe { (self.qemu_clock_get_ns)(VIRTUAL_CLOCK) }
    }

    /// If the CPU is halted: the first tick at which one of QEMU's own devices may wake it.
    pub fn halted_until(&self) -> Option<Ticks> {
        // SAFETY: neither takes a pointer.
        let left = unsafe {
            (self.all_cpu_threads_idle)()
                .then(|| (self.qemu_clock_deadline_ns_all)(VIRTUAL_CLOCK, ALL_TIMERS))
        }?;
        Some(if left < 0 { Ticks::MAX } else { self.now() + left })
    }

    /// Stops the guest after the running instruction, for good. QEMU's own `vm_stop` changes the
    /// state later, and meanwhile may take the CPU for an idle one and skip to the next timer.
    pub fn pause(&self) {
        // SAFETY: neither takes a pointer.
        unsafe {
            (self.runstate_set)(PAUSED);
            (self.cpu_stop_current)();
        }
    }

    pub fn watch_translations(&self, plugin_id: u64, callback: TranslationCallback) {
        // SAFETY: QEMU never unloads a plugin, so the function outlives the registration.
        unsafe { (self.qemu_plugin_register_vcpu_tb_trans_cb)(plugin_id, callback) }
    }

    /// Has `callback` run before the block's `hlt`, if it ends in one.
    ///
    /// # Safety
    /// `block` must be what QEMU has just given to a [`TranslationCallback`].
    pub unsafe fn watch_halt(&self, block: Opaque, callback: InstructionCallback) {
        // SAFETY: a block has an instruction, whose bytes are mapped unless their address is null.
        unsafe {
            let last =
                (self.qemu_plugin_tb_get_insn)(block, (self.qemu_plugin_tb_n_insns)(block) - 1);
            if (self.qemu_plugin_insn_size)(last) == 1
                && (self.qemu_plugin_insn_haddr)(last).as_ref() == Some(&HLT)
            {
                (self.qemu_plugin_register_vcpu_insn_exec_cb)(
                    last,
                    callback,
                    USES_NO_REGISTERS,
                    null_mut(),
                );
            }
        }
    }

    /// Adds the instructions that have run to the clock. On the CPU's thread, at a block's end.
    pub fn update_clock(&self) {
        // SAFETY: the guest's one CPU is number 0.
        unsafe { (self.icount_update)((self.qemu_get_cpu)(0)) }
    }

    pub fn is_halted(&self) -> bool {
        // SAFETY: takes no argument.
        unsafe { (self.all_cpu_threads_idle)() }
    }

    /// It fires on the CPU's thread.
    pub fn new_timer(&self, callback: TimerCallback) -> Timer {
        self.new_timer_on(VIRTUAL_CLOCK, callback)
    }

    pub fn new_main_loop_timer(&self, callback: TimerCallback) -> Timer {
        self.new_timer_on(REAL_CLOCK, callback)
    }

    fn new_timer_on(&self, clock: c_int, callback: TimerCallback) -> Timer {
        let timer = leak_zeroed().as_mut_ptr().cast();
        // SAFETY: the timer's memory is zeroed, large enough and never freed.
        unsafe { (self.timer_init_full)(timer, null_mut(), clock, 1, 0, callback, null_mut()) };
        Timer(timer as usize)
    }

    /// Arms a timer of the main loop for its next round.
    pub fn call_soon(&self, timer: Timer) {
        // SAFETY: takes no pointer.
        self.arm(timer, unsafe { (self.qemu_clock_get_ns)(REAL_CLOCK) });
    }

    /// Sleeps without the big lock. Says whether it could: QEMU 9 has other names for the lock.
    pub fn sleep_unlocked(&self, time: Duration) -> bool {
        let names = [c"qemu_mutex_unlock_iothread", c"qemu_mutex_lock_iothread_impl"];
        let [Ok(unlock), Ok(lock)] = names.map(symbol) else { return false };
        // SAFETY: the signatures are those of QEMU's headers, and this thread holds the lock.
        unsafe {
            std::mem::transmute::<Opaque, extern "C" fn()>(unlock)();
            std::thread::sleep(time);
            let lock = std::mem::transmute::<Opaque, extern "C" fn(*const c_char, c_int)>(lock);
            lock(c"kugel".as_ptr(), 0);
        }
        true
    }

    pub fn arm(&self, timer: Timer, at: Ticks) {
        // SAFETY: a `Timer` is always initialized.
        unsafe { (self.timer_mod_ns)(timer.0 as Opaque, at) }
    }

    pub fn read_memory(&self, address: u64, length: usize) -> Vec<u8> {
        let mut data = vec![0; length];
        // SAFETY: the buffer has `length` bytes. QEMU checks the guest's address.
        unsafe {
            (self.cpu_physical_memory_rw)(address, data.as_mut_ptr().cast(), length as u64, false);
        }
        data
    }

    pub fn write_memory(&self, address: u64, data: &[u8]) {
        let buffer = data.as_ptr().cast_mut().cast();
        // SAFETY: QEMU only reads the buffer when it writes to the guest, whose address it checks.
        unsafe { (self.cpu_physical_memory_rw)(address, buffer, data.len() as u64, true) }
    }

    /// What the guest last wrote to the PCI configuration address port.
    pub fn config_address(&self) -> u32 {
        // SAFETY: takes no pointer.
        unsafe { (self.cpu_inl)(CONFIG_ADDRESS_PORT) }
    }

    /// The chipset's own PCI configuration data port.
    pub fn config_data_port(&self) -> Option<Region> {
        let path = c"/machine/q35/pci-conf-data[0]";
        // SAFETY: the path is a C string, and the second argument may be null.
        let region = unsafe { (self.object_resolve_path)(path.as_ptr(), null_mut()) };
        (!region.is_null()).then_some(Region(region as usize))
    }

    pub fn io_ports(&self) -> Region {
        // SAFETY: takes no argument.
        Region(unsafe { (self.get_system_io)() } as usize)
    }

    pub fn memory(&self) -> Region {
        // SAFETY: takes no argument.
        Region(unsafe { (self.get_system_memory)() } as usize)
    }

    /// The callbacks get `tag` first, and accesses of at most four bytes.
    pub fn new_region(
        &self,
        length: u64,
        tag: usize,
        read: ReadCallback,
        write: WriteCallback,
    ) -> Region {
        let operations = vec![0; OPAQUE_WORDS].leak();
        operations[..2].copy_from_slice(&[read as usize, write as usize]);
        let (region, operations) = (leak_zeroed().as_mut_ptr().cast(), operations.as_mut_ptr());
        let name = c"simbricks".as_ptr();
        // SAFETY: both structures are large enough and never freed. The operations start with the
        // two callbacks, and zero is the default for all that follows.
        unsafe {
            (self.memory_region_init_io)(region, null_mut(), operations.cast(), tag, name, length);
        }
        Region(region as usize)
    }

    /// Lays `region`, which must not be shown already, over whatever `space` has at `address`.
    pub fn show(&self, space: Region, address: u64, region: Region) {
        // SAFETY: a `Region` is always initialized.
        unsafe {
            (self.memory_region_add_subregion_overlap)(space.0 as _, address, region.0 as _, 1);
        }
    }

    pub fn hide(&self, space: Region, region: Region) {
        // SAFETY: a `Region` is always initialized.
        unsafe { (self.memory_region_del_subregion)(space.0 as _, region.0 as _) }
    }

    pub fn read_region(&self, region: Region, offset: u64, bytes: c_uint) -> u64 {
        let mut value = 0;
        // SAFETY: a `Region` is always initialized, and `value` outlives the call.
        unsafe {
            (self.memory_region_dispatch_read)(region.0 as _, offset, &mut value, bytes.ilog2(), 0);
        }
        value
    }

    pub fn write_region(&self, region: Region, offset: u64, value: u64, bytes: c_uint) {
        // SAFETY: a `Region` is always initialized.
        unsafe {
            (self.memory_region_dispatch_write)(region.0 as _, offset, value, bytes.ilog2(), 0);
        }
    }
}
