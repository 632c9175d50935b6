use kugel_toolchain::{ToolError, pool};
use std::num::NonZeroUsize;
use std::sync::{Barrier, Mutex};

const TWO: NonZeroUsize = NonZeroUsize::new(2).unwrap();

#[derive(Debug, PartialEq)]
enum Error {
    Job(u32),
    Pool,
}

impl From<ToolError> for Error {
    fn from(_: ToolError) -> Self {
        Self::Pool
    }
}

#[test]
fn results_keep_the_order_of_the_jobs() {
    // The first job ends only once the other thread has reached the last one.
    let barrier = Barrier::new(2);
    let doubled = pool::run(&[0, 1, 2, 3], TWO, |&job, _| {
        if job % 3 == 0 {
            barrier.wait();
        }
        Ok::<_, Error>(2 * job)
    });
    assert_eq!(doubled, Ok(vec![0, 2, 4, 6]));
}

#[test]
fn no_job_starts_after_a_failure() {
    let started = Mutex::new(Vec::new());
    let result = pool::run(&[7, 3, 5], NonZeroUsize::MIN, |&job, _| {
        started.lock().unwrap().push(job);
        if job == 3 { Err(Error::Job(job)) } else { Ok(()) }
    });
    assert_eq!((result, started.into_inner().unwrap()), (Err(Error::Job(3)), vec![7, 3]));
}

#[test]
fn the_first_failure_is_reported_unless_that_job_was_cancelled() {
    for (is_cancellable, reported) in [(false, 0), (true, 1)] {
        let barrier = Barrier::new(2);
        let result = pool::run(&[0, 1], TWO, |&job, cancellation| {
            barrier.wait();
            while is_cancellable && job == 0 && !cancellation.is_requested() {
                std::thread::yield_now();
            }
            Err::<(), _>(Error::Job(job))
        });
        assert_eq!(result, Err(Error::Job(reported)));
    }
}
