//! How far the iteration has come, and its checkpoints.
//!
//! They hold the amplitudes in their own precision. The history of DIIS and the defects are many times as large, and
//! spread over a team. So a resumed run measures its corrections again, and loses an iteration or two.

use cp_core::kit::{Record, SnapshotReader};
use cp_core::{Error, Snapshot};
use cp_linalg::Real;
use ndarray::Array1;

/// A checkpoint begins with this. Those of 0.1.1 begin with a count.
const MARK: f64 = -1.0;

#[derive(Clone, Default)]
pub struct State {
    pub iterations: usize,
    /// How often the ladder and the rings were corrected.
    pub ladder_corrections: usize,
    pub ring_corrections: usize,
    /// What the ladder's corrections added to the energy, to first order.
    pub correction: f64,
    /// The error that the cheap terms may have left, in Eh.
    pub error_estimate: f64,
    /// The norm of the last step.
    pub step: f64,
    pub converged: bool,
    /// Whether the exact terms have taken over from a fitted ladder and cheap rings.
    pub fell_back: bool,
    /// Whether this is the second try, after the first ended on an excited root.
    pub is_cautious: bool,
}

cp_core::record!(State {
    iterations,
    ladder_corrections,
    ring_corrections,
    correction,
    error_estimate,
    step,
    converged,
    fell_back,
    is_cautious
});

/// What a checkpoint of 0.1.1 has before its amplitudes.
struct EarlierState {
    iterations: usize,
    corrections: usize,
    correction: f64,
    step: f64,
    earlier_step: f64,
    converged: bool,
}

cp_core::record!(EarlierState { iterations, corrections, correction, step, earlier_step, converged });

/// Two numbers in the bits of one. It is finite if they are, since the high one's exponent leads its own.
fn joined([high, low]: [f32; 2]) -> f64 {
    f64::from_bits((u64::from(high.to_bits()) << 32) | u64::from(low.to_bits()))
}

fn parted(number: f64) -> [f32; 2] {
    [number.to_bits() >> 32, number.to_bits()].map(|bits| f32::from_bits(bits as u32))
}

const fn is_single<T>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

impl State {
    pub fn checkpoint<T: Real>(&self, amplitudes: &[T]) -> Snapshot {
        let mut snapshot = MARK.snapshot();
        self.write(&mut snapshot);
        if is_single::<T>() {
            let narrow = |x: &T| x.wide() as f32;
            let of_two = |two: &[T]| joined([narrow(&two[0]), two.get(1).map_or(0.0, narrow)]);
            snapshot.numbers.extend(amplitudes.chunks(2).map(of_two));
        } else {
            snapshot.numbers.extend(amplitudes.iter().map(|x| x.wide()));
        }
        snapshot
    }

    /// The state in `snapshot`, whose amplitudes are written to `amplitudes`.
    pub fn resumed<T: Real>(snapshot: &Snapshot, amplitudes: &mut [T]) -> Result<Self, Error> {
        let mut reader = SnapshotReader::new(snapshot);
        if f64::read(&mut reader)? != MARK {
            return Self::of_0_1_1(snapshot, amplitudes);
        }
        let state = Self::read(&mut reader)?;
        let rest = &snapshot.numbers[1 + state.snapshot().numbers.len()..];
        if rest.len() != size_of_val(amplitudes).div_ceil(size_of::<f64>()) {
            return Err(Error::ForeignSnapshot);
        }
        if is_single::<T>() {
            amplitudes.iter_mut().zip(rest.iter().flat_map(|&x| parted(x))).for_each(|(to, x)| *to = T::of(x.into()));
        } else {
            amplitudes.iter_mut().zip(rest).for_each(|(to, &x)| *to = T::of(x));
        }
        Ok(state)
    }

    fn of_0_1_1<T: Real>(snapshot: &Snapshot, amplitudes: &mut [T]) -> Result<Self, Error> {
        /// A count above this meant that the exact ladder had taken over.
        const MOST_CORRECTIONS: usize = 4;
        let mut reader = SnapshotReader::new(snapshot);
        let EarlierState { iterations, corrections, correction, step, converged, .. } = Record::read(&mut reader)?;
        let kept = Array1::<T>::read(&mut reader)?;
        if kept.len() != amplitudes.len() {
            return Err(Error::ForeignSnapshot);
        }
        amplitudes.iter_mut().zip(kept).for_each(|(to, x)| *to = x);
        let fell_back = corrections > MOST_CORRECTIONS;
        Ok(Self {
            iterations,
            ladder_corrections: corrections,
            correction,
            step,
            converged,
            fell_back,
            ..Self::default()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_amplitudes_come_back_exactly_from_half_as_many_finite_numbers() {
        let amplitudes = [f32::MAX, -1e-40, 0.0, f32::MIN, -0.3];
        let snapshot = State::default().checkpoint(&amplitudes);
        assert!(snapshot.numbers.iter().all(|x| x.is_finite()));
        assert_eq!(snapshot.numbers.len(), State::default().checkpoint::<f32>(&[]).numbers.len() + 3);
        let mut back = [9.0_f32; 5];
        State::resumed(&snapshot, &mut back).unwrap();
        assert_eq!(back, amplitudes);
        assert!(State::resumed(&snapshot, &mut [0.0_f32; 9]).is_err());
    }
}
