//! The functions of QEMU that the plugin calls. QEMU exports them but does not promise them.
//!
//! All but those that run a core need QEMU's big lock, which it holds while it calls the plugin.

use crate::error::SetupError;
use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;

pub type Opaque = *mut c_void;
pub type TranslationCallback = extern "C" fn(Opaque, Opaque);
pub type InstructionCallback = extern "C" fn(c_uint, Opaque);
pub type Callback = extern "C" fn(Opaque, Opaque);
pub type ClockCallback = extern "C" fn() -> i64;
pub type ReadCallback = extern "C" fn(usize, u64, c_uint) -> u64;
pub type WriteCallback = extern "C" fn(usize, u64, u64, c_uint);

const VIRTUAL_CLOCK: c_int = 1;
const PAUSED: c_int = 4;
const ALL_TIMERS: c_int = -1;
const PAUSE: [u8; 2] = [0xf3, 0x90];
const PAGE_BYTES: usize = 4096;
const USES_NO_REGISTERS: c_int = 0;
const CONFIG_ADDRESS_PORT: u32 = 0xcf8;
/// Far more than any of the structures that QEMU fills in for us.
const OPAQUE_WORDS: usize = 256;
/// The accelerator's operations have its two clocks within this many words.
const ACCELERATOR_WORDS: usize = 32;

/// A name after `or` is the one that later versions of QEMU have.
macro_rules! functions {
    ($($name:ident $(or $later:ident)?: fn($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Qemu {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            address_space_memory: usize,
            /// From QEMU 10.2 on, only this clears a request to leave the core's loop.
            qemu_process_cpu_events: Option<unsafe extern "C" fn(Opaque)>,
        }

        impl Qemu {
            pub fn resolve() -> Result<Self, SetupError> {
                expose_accelerator();
                let find = |name: &str| symbol(CStr::from_bytes_with_nul(name.as_bytes()).unwrap());
                Ok(Self {$(
                    $name: {
                        let address = find(concat!(stringify!($name), "\0"))
                            $(.or_else(|it| find(concat!(stringify!($later), "\0")).or(Err(it))))??;
                        type Function = unsafe extern "C" fn($($argument),*) $(-> $result)?;
                        // SAFETY: the signature is the one that QEMU's headers give this name.
                        unsafe { std::mem::transmute::<Opaque, Function>(address) }
                    },)*
                    address_space_memory: symbol(c"address_space_memory")? as usize,
                    // SAFETY: the signature is the one that QEMU's headers give this name.
                    qemu_process_cpu_events: symbol(c"qemu_process_cpu_events").ok().map(|it| unsafe {
                        std::mem::transmute::<Opaque, unsafe extern "C" fn(Opaque)>(it)
                    }),
                })
            }
        }
    };
}

functions! {
    timer_init_full: fn(Opaque, Opaque, c_int, c_int, c_int, extern "C" fn(Opaque), Opaque);
    timer_mod_ns: fn(Opaque, i64);
    qemu_clock_get_ns: fn(c_int) -> i64;
    qemu_clock_deadline_ns_all: fn(c_int, c_int) -> i64;
    qemu_clock_run_timers: fn(c_int) -> bool;
    qemu_mutex_lock_iothread_impl or bql_lock_impl: fn(*const c_char, c_int);
    qemu_mutex_unlock_iothread or bql_unlock: fn();
    cpus_get_accel: fn() -> *mut usize;
    async_run_on_cpu: fn(Opaque, Callback, Opaque);
    qemu_wait_io_event_common or qemu_process_cpu_events_common: fn(Opaque);
    cpu_can_run: fn(Opaque) -> bool;
    cpu_thread_is_idle: fn(Opaque) -> bool;
    cpu_exit: fn(Opaque);
    icount_get: fn() -> i64;
    icount_get_raw: fn() -> i64;
    icount_prepare_for_run: fn(Opaque, i64);
    tcg_cpus_exec or tcg_cpu_exec: fn(Opaque) -> c_int;
    icount_process_data: fn(Opaque);
    address_space_rw: fn(usize, u64, u64, Opaque, u64, bool) -> u32;
    runstate_set: fn(c_int);
    qemu_get_cpu: fn(c_int) -> Opaque;
    qemu_plugin_register_vcpu_tb_trans_cb: fn(u64, TranslationCallback, Opaque);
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

fn symbol(name: &CStr) -> Result<Opaque, SetupError> {
    // SAFETY: `name` is a C string, and a look-up has no other effect.
    let address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    if address.is_null() {
        return Err(SetupError::MissingSymbol(name.into()));
    }
    Ok(address)
}

/// Has `callback` run once the machine is built, before it starts or loads a snapshot. Only by then
/// has QEMU loaded all that [`Qemu::resolve`] looks for.
pub fn when_built(callback: Callback) -> Result<(), SetupError> {
    let add = symbol(c"qemu_add_machine_init_done_notifier")?;
    let notifier = vec![0; OPAQUE_WORDS].leak();
    notifier[0] = callback as usize;
    // SAFETY: the function takes a notifier, which starts with its callback. Ours is large enough,
    // and never freed.
    unsafe { std::mem::transmute::<Opaque, extern "C" fn(*mut usize)>(add)(notifier.as_mut_ptr()) };
    Ok(())
}

/// Debian's QEMU 7 has TCG's loop in a module, whose functions it loads for itself alone.
fn expose_accelerator() {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let line = maps.lines().find(|line| line.ends_with("/accel-tcg-x86_64.so"));
    if let Some(path) = line.and_then(|it| std::ffi::CString::new(&it[it.find('/')?..]).ok()) {
        // SAFETY: the path is a C string, and nothing new is loaded.
        unsafe {
            libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_NOLOAD | libc::RTLD_GLOBAL)
        };
    }
}

/// One of the guest's cores, which live as long as the process.
#[derive(Clone, Copy)]
pub struct Core(Opaque);

/// A memory region that lives as long as the process.
#[derive(Clone, Copy)]
pub struct Region(usize);

fn leak_zeroed() -> &'static mut [u128] {
    vec![0; OPAQUE_WORDS].leak()
}

impl Qemu {
    /// Makes `clock` the source of the virtual clock and of the time stamp counter.
    pub fn replace_clock(&self, clock: ClockCallback) -> Result<(), SetupError> {
        let mut replaced = 0;
        for index in 0..ACCELERATOR_WORDS {
            // SAFETY: the operations are on the heap, and hold the counter's function twice. The
            // search ends at the second, and no other thread reads them before the machine starts.
            unsafe {
                let word = (self.cpus_get_accel)().add(index);
                if *word == self.icount_get as usize {
                    (*word, replaced) = (clock as usize, replaced + 1);
                }
            }
            if replaced == 2 {
                return Ok(());
            }
        }
        Err(SetupError::NoVirtualClock)
    }

    pub fn core(&self, index: usize) -> Core {
        // SAFETY: takes no pointer.
        let core = unsafe { (self.qemu_get_cpu)(index as c_int) };
        assert!(!core.is_null(), "QEMU has as many cores as the plugin is told");
        Core(core)
    }

    /// Has the thread that runs all cores call `callback`.
    pub fn call_on_cores_thread(&self, callback: Callback) {
        // SAFETY: a `Core` is always valid, and QEMU never unloads a plugin.
        unsafe { (self.async_run_on_cpu)(self.core(0).0, callback, null_mut()) }
    }

    /// What other threads have asked of the core, such as to stop.
    pub fn do_queued_work(&self, core: Core) {
        // SAFETY: a `Core` is always valid.
        unsafe { (self.qemu_wait_io_event_common)(core.0) }
    }

    /// Forgets that the core was asked to end an earlier run.
    pub fn clear_exit_request(&self, core: Core) {
        if let Some(process) = self.qemu_process_cpu_events.filter(|_| !self.is_idle(core)) {
            // SAFETY: a `Core` is always valid. The call would wait for a core that is idle.
            unsafe { process(core.0) }
        }
    }

    pub fn may_run(&self, core: Core) -> bool {
        // SAFETY: a `Core` is always valid.
        unsafe { (self.cpu_can_run)(core.0) }
    }

    /// Whether it is halted, with no interrupt to take.
    pub fn is_idle(&self, core: Core) -> bool {
        // SAFETY: a `Core` is always valid.
        unsafe { (self.cpu_thread_is_idle)(core.0) }
    }

    /// Allows the core `most` instructions, or fewer if a timer is nearer. QEMU 7.2 ignores `most`.
    pub fn prepare_run(&self, core: Core, most: u64) {
        // SAFETY: a `Core` is always valid, and a surplus argument in a register does no harm.
        unsafe { (self.icount_prepare_for_run)(core.0, most as i64) }
    }

    /// Runs a prepared core, without the big lock. It may stop early, for any reason.
    pub fn run(&self, core: Core) {
        // SAFETY: a `Core` is always valid.
        unsafe {
            (self.tcg_cpus_exec)(core.0);
            (self.icount_process_data)(core.0);
        }
    }

    /// From an instruction that accesses a device: makes it the last of the run.
    pub fn end_run(&self, core: Core) {
        // SAFETY: a `Core` is always valid.
        unsafe { (self.cpu_exit)(core.0) }
    }

    /// Those of all cores so far.
    pub fn instructions(&self) -> i64 {
        // SAFETY: takes no argument.
        unsafe { (self.icount_get_raw)() }
    }

    pub fn unlocked(&self, action: impl FnOnce()) {
        // SAFETY: this thread holds the big lock, and has it again afterwards.
        unsafe {
            (self.qemu_mutex_unlock_iothread)();
            action();
            (self.qemu_mutex_lock_iothread_impl)(c"kugel".as_ptr(), 0);
        }
    }

    /// Stops the guest, for good. QEMU's own `vm_stop` would let it run on for a while.
    pub fn pause(&self) {
        // SAFETY: takes no pointer.
        unsafe { (self.runstate_set)(PAUSED) }
    }

    pub fn watch_translations(&self, plugin_id: u64, callback: TranslationCallback) {
        // SAFETY: QEMU never unloads a plugin, so the function outlives the registration. Earlier
        // versions ignore the last argument.
        unsafe { (self.qemu_plugin_register_vcpu_tb_trans_cb)(plugin_id, callback, null_mut()) }
    }

    /// Has `callback` run before the block's `pause`, if it ends in one.
    ///
    /// # Safety
    /// `block` must be what QEMU has just given to a [`TranslationCallback`].
    pub unsafe fn watch_pause(&self, block: Opaque, callback: InstructionCallback) {
        // SAFETY: a block has an instruction, whose first byte is mapped unless its address is null.
        // The second is read only if it is in the same page.
        unsafe {
            let last =
                (self.qemu_plugin_tb_get_insn)(block, (self.qemu_plugin_tb_n_insns)(block) - 1);
            let bytes = (self.qemu_plugin_insn_haddr)(last);
            if (self.qemu_plugin_insn_size)(last) == PAUSE.len()
                && bytes as usize % PAGE_BYTES != PAGE_BYTES - 1
                && bytes.cast::<[u8; 2]>().as_ref() == Some(&PAUSE)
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

    /// Arms a timer that does nothing, on the virtual clock.
    pub fn add_idle_timer(&self, at_ns: i64) {
        extern "C" fn nothing(_: Opaque) {}
        let timer = leak_zeroed().as_mut_ptr().cast();
        // SAFETY: the timer's memory is zeroed, large enough and never freed.
        unsafe {
            (self.timer_init_full)(timer, null_mut(), VIRTUAL_CLOCK, 1, 0, nothing, null_mut());
            (self.timer_mod_ns)(timer, at_ns);
        }
    }

    /// When the next of the machine's timers is due, or now if one is overdue.
    pub fn next_timer_ns(&self) -> i64 {
        // SAFETY: neither takes a pointer.
        unsafe {
            (self.qemu_clock_get_ns)(VIRTUAL_CLOCK)
                + (self.qemu_clock_deadline_ns_all)(VIRTUAL_CLOCK, ALL_TIMERS)
        }
    }

    pub fn run_timers(&self) {
        // SAFETY: takes no pointer.
        unsafe { (self.qemu_clock_run_timers)(VIRTUAL_CLOCK) };
    }

    pub fn read_memory(&self, address: u64, length: usize) -> Vec<u8> {
        let mut data = vec![0; length];
        // SAFETY: the buffer has `length` bytes. QEMU checks the guest's address.
        unsafe {
            let (space, buffer) = (self.address_space_memory, data.as_mut_ptr().cast());
            (self.address_space_rw)(space, address, 0, buffer, length as u64, false);
        }
        data
    }

    pub fn write_memory(&self, address: u64, data: &[u8]) {
        let (space, buffer) = (self.address_space_memory, data.as_ptr().cast_mut().cast());
        // SAFETY: QEMU only reads the buffer when it writes to the guest, whose address it checks.
        unsafe { (self.address_space_rw)(space, address, 0, buffer, data.len() as u64, true) };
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
