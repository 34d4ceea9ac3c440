//! The shape of a calculation.

/// The shape of a calculation, from which [`Size::cost`] foretells its memory and its work.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub(crate) terms: usize,
    pub(crate) occupied: usize,
    pub(crate) virtuals: usize,
    pub(crate) threads: usize,
    pub(crate) processes: usize,
    /// Whether each spin has orbitals of its own. The counts are then the means of both, rounded up.
    pub(crate) is_open: bool,
}

impl Size {
    /// For B of so many `terms`, on so many `threads`.
    pub fn new(terms: usize, occupied: usize, virtuals: usize, threads: usize) -> Self {
        Self { terms, occupied, virtuals, threads, processes: 1, is_open: false }
    }

    /// The size of an open shell, in which the counts so far are those of α and these are those of β.
    pub fn with_beta(self, occupied: usize, virtuals: usize) -> Self {
        let occupied = (self.occupied + occupied).div_ceil(2);
        Self { occupied, virtuals: (self.virtuals + virtuals).div_ceil(2), is_open: true, ..self }
    }

    /// 1 for a closed shell, and `factor` for an open one.
    pub(crate) fn if_open(&self, factor: f64) -> f64 {
        if self.is_open { factor } else { 1.0 }
    }

    /// The sets of orbitals.
    pub(crate) fn spins(&self) -> f64 {
        self.if_open(2.0)
    }

    /// The matrices of doubles. An open shell has αα, αβ and ββ.
    pub(crate) fn pairs(&self) -> f64 {
        let o = self.occupied as f64;
        self.spins() * cp_core::kit::pairs(o) + if self.is_open { o * o } else { 0.0 }
    }

    /// This size, shared among so many `processes` that each have those threads.
    pub fn with_processes(self, processes: usize) -> Self {
        Self { processes: processes.max(1), ..self }
    }
}
