//! The ranks of an MPI job as a [`Communicator`].
//!
//! Every collective starts by agreeing that no rank has failed. A rank that fails skips ahead to
//! [`World::conclude`], whose own agreement is the one that the others are waiting in; they then fail
//! too, and nobody is left waiting.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives};

use super::{Communicator, Reduction};
use crate::error::{Error, Result, ensure};

pub struct World {
    rank: usize,
    size: usize,
    /// Dropping it finalizes MPI. `None` if the calling program initialized MPI itself.
    universe: Mutex<Option<mpi::environment::Universe>>,
    has_heard_of_failure: AtomicBool,
}

static WORLD: OnceLock<std::sync::Arc<World>> = OnceLock::new();

impl World {
    /// Initializes MPI on first use.
    pub fn get() -> &'static std::sync::Arc<Self> {
        WORLD.get_or_init(|| {
            let universe = mpi::initialize_with_threading(mpi::Threading::Serialized).map(|(universe, _)| universe);
            let world = SimpleCommunicator::world();
            let (rank, size) = (world.rank() as usize, world.size() as usize);
            std::sync::Arc::new(Self {
                rank,
                size,
                universe: Mutex::new(universe),
                has_heard_of_failure: AtomicBool::new(false),
            })
        })
    }

    pub fn if_started() -> Option<&'static Self> {
        WORLD.get().map(|world| &**world)
    }

    /// The lowest rank that has failed, if any.
    fn first_failure(&self, has_failed: bool) -> Option<usize> {
        let (own, mut first) = (if has_failed { self.rank } else { self.size } as u64, 0u64);
        SimpleCommunicator::world().all_reduce_into(&own, &mut first, SystemOperation::min());
        Some(first as usize).filter(|&first| first < self.size)
    }

    fn agree(&self) -> Result<()> {
        if self.has_heard_of_failure.load(SeqCst) || self.first_failure(false).is_some() {
            self.has_heard_of_failure.store(true, SeqCst);
            return Err(Error::Input("another rank failed".into()));
        }
        Ok(())
    }

    /// Ends this rank's part in the job. Exactly one failed rank runs `report`, before any leaves.
    /// Returns whether all succeeded.
    pub fn conclude(&self, has_failed: bool, report: impl FnOnce()) -> bool {
        let has_heard = self.has_heard_of_failure.load(SeqCst);
        let first = if has_heard { None } else { self.first_failure(has_failed) };
        if first == Some(self.rank) {
            report();
        }
        SimpleCommunicator::world().barrier();
        drop(self.universe.lock().map(|mut universe| universe.take()));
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
        self.agree()?;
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
        let fits = |counts: &[i32]| counts.iter().map(|&count| i64::from(count)).sum::<i64>() < i32::MAX.into();
        let starts = |counts: &[i32]| {
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect::<Vec<i32>>()
        };
        let sent: Vec<i32> = outgoing.iter().map(|words| words.len().try_into().unwrap_or(i32::MAX)).collect();
        let (world, mut received) = (SimpleCommunicator::world(), vec![0; self.size]);
        self.agree()?;
        world.all_to_all_into(&sent, &mut received);
        ensure!(
            fits(&sent) && fits(&received),
            "a message is past MPI's limit of 2^31 items; use `fissura partition` and more ranks"
        );
        self.agree()?;
        // One spare word each, as MPI takes two empty buffers for the same one.
        let outgoing: Vec<u64> = outgoing.into_iter().flatten().chain([0]).collect();
        let mut incoming = vec![0u64; 1 + received.iter().sum::<i32>() as usize];
        let mut target = PartitionMut::new(&mut incoming[..], &received[..], starts(&received));
        world.all_to_all_varcount_into(&Partition::new(&outgoing[..], &sent[..], starts(&sent)), &mut target);
        Ok(starts(&received)
            .iter()
            .zip(&received)
            .map(|(&start, &count)| incoming[start as usize..][..count as usize].to_vec())
            .collect())
    }
}
