/// Room for the deepest recursion that the size limits allow. Only the part in use takes memory.
const STACK_BYTES: usize = 1 << 30;

pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let work = crate::deadline::inherited(work);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let result = thread.expect("a thread can be started").join();
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
