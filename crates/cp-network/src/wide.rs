//! Numbers beyond the range of f64, such as the squared norm of a long train.

use std::ops::{Add, Mul};

/// Far below the exponent of any other number, and far from an overflow of their sums.
pub const EXPONENT_OF_ZERO: i32 = -100_000;
/// The powers of two that f64 holds at full precision, with their inverses.
const MOST_EXPONENT: i32 = 1000;

/// `mantissa` · 2^`exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    pub mantissa: f64,
    pub exponent: i32,
}

/// The e for which `size` / 2^e lies between ½ and 1, as far as 2^−e is a number.
pub fn exponent_of(size: f64) -> i32 {
    const FRACTION_BITS: u32 = 52;
    const EXPONENT_OF_HALF: i32 = 1022;
    ((size.abs().to_bits() >> FRACTION_BITS) as i32 - EXPONENT_OF_HALF).clamp(-MOST_EXPONENT, MOST_EXPONENT)
}

pub fn power_of_two(exponent: i32) -> f64 {
    f64::from(exponent).exp2()
}

impl Wide {
    /// The mantissa that it has with a higher `exponent`.
    fn mantissa_at(self, exponent: i32) -> f64 {
        self.mantissa * power_of_two(self.exponent - exponent)
    }

    pub fn new(number: f64, exponent: i32) -> Self {
        if number == 0.0 {
            return Self { mantissa: 0.0, exponent: i32::MIN / 4 };
        }
        let own = exponent_of(number);
        Self { mantissa: number * power_of_two(-own), exponent: exponent + own }
    }

    /// Zero or infinite beyond the range of f64.
    pub fn value(self) -> f64 {
        self.mantissa * power_of_two(self.exponent)
    }

    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    pub fn recip(self) -> Self {
        Self::new(self.mantissa.recip(), -self.exponent)
    }

    pub fn sqrt(self) -> Self {
        Self::new((self.mantissa * power_of_two(self.exponent.rem_euclid(2))).sqrt(), self.exponent.div_euclid(2))
    }

    pub fn log10(self) -> f64 {
        self.mantissa.abs().log10() + f64::from(self.exponent) * std::f64::consts::LOG10_2
    }
}

impl From<f64> for Wide {
    fn from(number: f64) -> Self {
        Self::new(number, 0)
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.mantissa_at(exponent) + other.mantissa_at(exponent), exponent)
    }
}
