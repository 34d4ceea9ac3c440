//! The interaction between two electrons.

/// The Coulomb interaction 1/r, or one of its two ranges. Each is positive, so its integrals have a square root.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Kernel {
    omega: f64,
}

impl Kernel {
    /// 1/r.
    pub const COULOMB: Self = Self { omega: 0.0 };

    /// As in PySCF: erf(ωr)/r for a positive `omega` in 1/bohr, erfc(|ω|r)/r for a negative one, and 1/r for 0.
    ///
    /// It is `None` unless `omega` is finite.
    pub fn with_omega(omega: f64) -> Option<Self> {
        omega.is_finite().then_some(Self { omega })
    }

    /// ω with its sign, unless this is 1/r.
    pub fn omega(self) -> Option<f64> {
        (self.omega != 0.0).then_some(self.omega)
    }

    /// Integrals of this kernel, from those of 1/r and those of erf(ωr)/r for a positive ω.
    pub(crate) fn combine(
        self,
        whole: impl FnOnce() -> Vec<f64>,
        long_range: impl FnOnce(f64) -> Vec<f64>,
    ) -> Vec<f64> {
        match self.omega() {
            None => whole(),
            Some(omega) if omega > 0.0 => long_range(omega),
            Some(omega) => whole().iter().zip(long_range(-omega)).map(|(whole, far)| whole - far).collect(),
        }
    }
}

/// θ = ω² / (ω² + ρ). Two Gaussians with the `reduced` exponent ρ meet through erf(ωr)/r as if it were θρ, times √θ.
#[inline(always)]
pub(crate) fn attenuation(omega: f64, reduced: f64) -> f64 {
    1.0 / (1.0 + reduced / (omega * omega))
}
