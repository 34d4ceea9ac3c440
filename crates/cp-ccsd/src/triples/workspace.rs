//! What one thread needs for the terms of triples of blocks, of either kind of shell.

use super::couples::{Couple, Former, Order};
use super::kernel::{ClosedKernel, Denominator, LANES, Triple};
use super::open_kernel::OpenKernel;
use super::probes::Probes;

pub enum Kernel {
    Closed(Box<ClosedKernel>),
    Open(Box<OpenKernel>),
}

impl Kernel {
    pub fn new(probes: &Probes) -> Self {
        if probes.is_open {
            Self::Open(OpenKernel::new(probes).into())
        } else {
            Self::Closed(ClosedKernel::new(probes).into())
        }
    }

    /// e(x,y,z) for each lane.
    pub fn energies(&mut self, probes: &Probes, triple: Triple, denominator: &Denominator) -> [f64; LANES] {
        match self {
            Self::Closed(kernel) => kernel.energies(probes, triple, denominator),
            Self::Open(kernel) => kernel.energies(probes, triple, denominator),
        }
    }
}

/// For triples that share no couples.
pub struct Workspace {
    kernel: Kernel,
    former: Former,
    couples: [Vec<Couple>; 3],
}

impl Workspace {
    pub fn new(probes: &Probes) -> Self {
        Self {
            kernel: Kernel::new(probes),
            former: Former::new(probes, 2),
            couples: [(); 3].map(|()| Couple::zeros(probes)),
        }
    }

    pub fn energies(&mut self, probes: &Probes, blocks: [usize; 3], denominator: &Denominator) -> [f64; LANES] {
        // Each block's large operand is read once, for both of its partners.
        for other in 0..3 {
            let holders = (0..3).filter(|&holder| holder != other);
            self.former.hold(probes, holders.clone().map(|holder| blocks[holder]));
            for (channel, summed) in probes.summed.iter().enumerate() {
                for (integrals, holder) in self.former.form(probes, summed, blocks[other]).zip(holders.clone()) {
                    let order = if holder < other { Order::Forward } else { Order::Backward };
                    self.couples[3 - holder - other][channel].fill(
                        order,
                        summed,
                        [blocks[holder], blocks[other]],
                        integrals,
                    );
                }
            }
        }
        self.kernel.energies(probes, Triple { blocks, others: self.couples.each_ref().map(Vec::as_slice) }, denominator)
    }
}
