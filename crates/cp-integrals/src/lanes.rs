//! One number for each of the fitting primitives that are computed together.

use pulp::Simd;

pub const LANES: usize = 16;

/// It starts on a cache line, since a vector that straddles two is slower to load or to store.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// That of arrays is not always inlined, and would then be compiled without the wide instructions.
    #[inline(always)]
    pub fn from_fn(of_lane: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::default();
        for lane in 0..LANES {
            lanes.0[lane] = of_lane(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn times<S: Simd>(mut self, simd: S, other: &Self) -> Self {
        for (own, other) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().zip(S::as_simd_f64s(&other.0).0) {
            *own = simd.mul_f64s(*own, *other);
        }
        self
    }

    #[inline(always)]
    pub fn add_product<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        let factors = S::as_simd_f64s(&a.0).0.iter().zip(S::as_simd_f64s(&b.0).0);
        for (sum, (a, b)) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().zip(factors) {
            *sum = simd.mul_add_e_f64s(*a, *b, *sum);
        }
    }
}

impl std::ops::Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}
