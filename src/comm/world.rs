//! The ranks of an MPI job as a [`Communicator`].
//!
//! Every collective starts by agreeing that no rank has failed. A rank that fails skips ahead to
//! [`World::conclude`], whose own agreement is the one that the others are waiting in; they then fail
//! too, and nobody is left waiting.
//!
//! `unsafe` is needed to ask MPI which thread started it.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives};

use super::{Communicator, Reduction};
use crate::error::{Error, Result, ensure};

/// The right to call MPI, and hypre, which one thread holds at a time.
pub struct MpiAccess {
    _turn: MutexGuard<'static, ()>,
}

impl MpiAccess {
    /// Waits for this thread's turn, and initializes MPI on first use. Fails if MPI has ended, or has
    /// not granted this thread the right to call it.
    pub fn acquire() -> Result<Self> {
        static TURN: Mutex<()> = Mutex::new(());
        // The lock guards no data of ours, so a panic under it leaves nothing to distrust.
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        if mpi::environment::is_finalized() {
            return Err(Error::Unavailable("MPI has been finalized, so hypre cannot run; use another solver".into()));
        }
        if !mpi::environment::is_initialized() {
            World::get();
        }
        let level = mpi::environment::threading_support();
        if level < Threading::Serialized && !is_main_thread() {
            return Err(Error::Unavailable(format!(
                "MPI runs at the thread level {level:?}, so only the thread that initialized it may use hypre; \
                 solve on that thread, or initialize MPI at the level Serialized"
            )));
        }
        Ok(Self { _turn: turn })
    }
}

/// Whether this thread initialized MPI, which must be running.
fn is_main_thread() -> bool {
    let mut flag = 0;
    // SAFETY: the standard lets any thread ask this at every thread level, and the pointer is to a live integer.
    unsafe { mpi::ffi::MPI_Is_thread_main(&mut flag) };
    flag != 0
}

pub struct World {
    rank: usize,
    size: usize,
    /// Dropping it finalizes MPI. `None` if the calling program initialized MPI itself.
    universe: Mutex<Option<mpi::environment::Universe>>,
    has_heard_of_failure: AtomicBool,
}

static WORLD: OnceLock<Arc<World>> = OnceLock::new();

impl World {
    /// Initializes MPI on first use.
    pub fn get() -> &'static Arc<Self> {
        WORLD.get_or_init(|| {
            // The level that is granted may be lower; `MpiAccess` looks it up.
            let universe = mpi::initialize_with_threading(Threading::Serialized).map(|(universe, _)| universe);
            let world = SimpleCommunicator::world();
            Arc::new(Self {
                rank: world.rank() as usize,
                size: world.size() as usize,
                universe: Mutex::new(universe),
                has_heard_of_failure: AtomicBool::new(false),
            })
        })
    }

    pub fn if_started() -> Option<&'static Self> {
        WORLD.get().map(|world| &**world)
    }

    /// The lowest rank that has failed, if any.
    fn first_failure(&self, _: &MpiAccess, has_failed: bool) -> Option<usize> {
        let own = if has_failed { self.rank } else { self.size } as u64;
        let mut first = 0u64;
        SimpleCommunicator::world().all_reduce_into(&own, &mut first, SystemOperation::min());
        Some(first as usize).filter(|&first| first < self.size)
    }

    /// Fails on every rank if any has failed.
    fn agree(&self, access: &MpiAccess) -> Result<()> {
        if self.has_heard_of_failure.load(SeqCst) || self.first_failure(access, false).is_some() {
            self.has_heard_of_failure.store(true, SeqCst);
            return Err(Error::Input("another rank failed".into()));
        }
        Ok(())
    }

    /// Ends this rank's part in the job. Exactly one failed rank runs `report`, before any leaves.
    /// Returns whether all succeeded.
    pub fn conclude(&self, has_failed: bool, report: impl FnOnce()) -> bool {
        let Ok(access) = MpiAccess::acquire() else {
            // The other ranks are out of reach, so this one speaks for itself.
            if has_failed {
                report();
            }
            return !has_failed;
        };
        let has_heard = self.has_heard_of_failure.load(SeqCst);
        let first = if has_heard { None } else { self.first_failure(&access, has_failed) };
        if first == Some(self.rank) {
            report();
        }
        SimpleCommunicator::world().barrier();
        drop(self.universe.lock().unwrap_or_else(PoisonError::into_inner).take());
        !has_heard && first.is_none()
    }

    /// Ends every rank at once, for when this one may have left a collective halfway.
    pub fn abort(&self) -> ! {
        SimpleCommunicator::world().abort(1)
    }
}

impl Communicator for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn reduce(&self, values: &mut [f64], reduction: Reduction) -> Result<()> {
        let access = MpiAccess::acquire()?;
        self.agree(&access)?;
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        if !values.is_empty() {
            SimpleCommunicator::world().all_reduce_into(&values.to_vec(), values, operation);
        }
        Ok(())
    }

    fn exchange(&self, outgoing: Vec<Vec<u64>>) -> Result<Vec<Vec<u64>>> {
        let access = MpiAccess::acquire()?;
        let world = SimpleCommunicator::world();
        let sent: Vec<i32> = outgoing.iter().map(|words| words.len().try_into().unwrap_or(i32::MAX)).collect();
        let mut received = vec![0; self.size];
        self.agree(&access)?;
        world.all_to_all_into(&sent, &mut received);
        ensure!(
            fits_one_message(&sent) && fits_one_message(&received),
            "a message is past MPI's limit of 2^31 items; use `fissura partition` and more ranks"
        );
        self.agree(&access)?;

        // One spare word each, as MPI takes two empty buffers for the same one.
        let outgoing: Vec<u64> = outgoing.into_iter().flatten().chain([0]).collect();
        let mut incoming = vec![0u64; 1 + received.iter().sum::<i32>() as usize];
        let source = Partition::new(&outgoing[..], &sent[..], starts(&sent));
        let mut target = PartitionMut::new(&mut incoming[..], &received[..], starts(&received));
        world.all_to_all_varcount_into(&source, &mut target);

        let mut messages = Vec::new();
        for (start, count) in starts(&received).into_iter().zip(received) {
            messages.push(incoming[start as usize..][..count as usize].to_vec());
        }
        Ok(messages)
    }
}

fn fits_one_message(counts: &[i32]) -> bool {
    counts.iter().map(|&count| i64::from(count)).sum::<i64>() < i32::MAX.into()
}

/// Where pieces of these lengths start when they are laid end to end.
fn starts(counts: &[i32]) -> Vec<i32> {
    let mut starts = Vec::new();
    let mut end = 0;
    for count in counts {
        starts.push(end);
        end += count;
    }
    starts
}
