//! Keeps the processes of one run on one core.
//!
//! Only one of them runs at a time. Left alone, Linux wakes each on an idle core, which costs more
//! than most turns take. Two runs must not choose the same core, so each holds an abstract socket
//! that is named after its core. That needs no file, and the name is free again however a run ends.
//!
//! ```text
//! cores 2 and 3 are allowed    the first run is on 3, and stays there
//!                              the second is on 3 too, finds it taken, and moves to 2
//!                              the third finds both taken, and is left to the scheduler
//! ```

use std::fs;
use std::marker::PhantomData;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;

const THIS_THREAD: Pid = Pid::from_raw(0);

/// The thread that claims it runs there until it is dropped.
pub(super) struct Core {
    only: CpuSet,
    allowed: CpuSet,
    _claim: UnixDatagram,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Core {
    /// `None` if other runs have all the cores that this thread may use.
    pub(super) fn claim() -> Option<Core> {
        Core::claim_among("holdfast")
    }

    /// Only the claims of one `group` exclude each other.
    fn claim_among(group: &str) -> Option<Core> {
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        // The scheduler's choice comes first: it also knows of work that is not holdfast's.
        let current = sched_getcpu().ok()?;
        let cores = (current..CpuSet::count()).chain(0..current);
        let (core, claim) =
            cores.filter(|&core| allowed.is_set(core) == Ok(true)).find_map(|core| {
                let name = SocketAddr::from_abstract_name(format!("{group}-core-{core}")).ok()?;
                Some((core, UnixDatagram::bind_addr(&name).ok()?))
            })?;
        let mut only = CpuSet::new();
        only.set(core).and_then(|()| sched_setaffinity(THIS_THREAD, &only)).ok()?;
        tracing::info!(core, "keeping the run on one core");
        Some(Core { only, allowed, _claim: claim, stays_on_its_thread: PhantomData })
    }

    /// Moves every thread of a process here. One that cannot be moved only makes the run slower.
    pub(super) fn take_in(&self, process: u32) {
        let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
        for thread in threads.filter_map(|entry| entry.file_name().to_str()?.parse().ok()) {
            let _ = sched_setaffinity(Pid::from_raw(thread), &self.only);
        }
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        let _ = sched_setaffinity(THIS_THREAD, &self.allowed);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    fn own_cores() -> Vec<usize> {
        let set = sched_getaffinity(THIS_THREAD).unwrap();
        (0..CpuSet::count()).filter(|&core| set.is_set(core).unwrap()).collect()
    }

    #[test]
    fn each_allowed_core_goes_to_one_run_and_a_further_run_is_left_alone() {
        let (group, allowed) = (format!("test-{}", std::process::id()), own_cores());
        let all_have_claimed = Barrier::new(allowed.len() + 1);
        let run = || {
            let core = Core::claim_among(&group);
            let during = own_cores();
            all_have_claimed.wait();
            drop(core);
            (during, own_cores())
        };
        let (mut during, after): (Vec<_>, Vec<_>) = thread::scope(|scope| {
            let runs = Vec::from_iter((0..=allowed.len()).map(|_| scope.spawn(run)));
            runs.into_iter().map(|run| run.join().unwrap()).unzip()
        });
        let mut expected = Vec::from_iter(allowed.iter().map(|&core| vec![core]));
        expected.push(allowed.clone());
        during.sort();
        expected.sort();
        assert_eq!(during, expected);
        assert!(after.iter().all(|cores| *cores == allowed), "{after:?}");
    }
}
