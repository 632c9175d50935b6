//! The memory of frames that have arrived, for those that are yet to be made. Frames come and go in
//! batches, which are too large for the allocator's own quick lists.

use std::cell::RefCell;

const MOST_FRAMES: usize = 1024;

thread_local! {
    static SPARE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

#[inline(always)]
pub fn give(mut frame: Vec<u8>) {
    frame.clear();
    SPARE.with_borrow_mut(|spare| spare.extend((spare.len() < MOST_FRAMES).then_some(frame)));
}

/// It is empty.
#[inline(always)]
pub fn take() -> Vec<u8> {
    SPARE.with_borrow_mut(Vec::pop).unwrap_or_default()
}
