//! A set of indices that is emptied in constant time.

/// An index is in the set if its stamp is the current one.
#[derive(Clone, Debug)]
pub struct Flags {
    stamps: Vec<u32>,
    current: u32,
}

impl Default for Flags {
    fn default() -> Self {
        Self { stamps: Vec::new(), current: 1 }
    }
}

impl Flags {
    pub fn clear(&mut self) {
        if self.current == u32::MAX {
            *self = Self::default();
        }
        self.current += 1;
    }

    /// Adds an index, and returns whether it was new.
    #[inline]
    pub fn set(&mut self, index: u32) -> bool {
        let index = index as usize;
        if index >= self.stamps.len() {
            self.stamps.resize(index + 1, 0);
        }
        std::mem::replace(&mut self.stamps[index], self.current) != self.current
    }

    #[inline]
    pub fn is_set(&self, index: u32) -> bool {
        self.stamps.get(index as usize) == Some(&self.current)
    }
}
