//! The Boys function Fₙ(T), by Taylor expansion about a table.

use crate::lanes::{LANES, Lanes};
use std::sync::LazyLock;

/// Three shells of l = 6.
pub const MAX_ORDER: usize = 18;
const TAYLOR_TERMS: usize = 8;
const POINTS_PER_UNIT: f64 = 8.0;
/// Beyond this, exp(−T) is below rounding for every order.
const TABLE_END: f64 = 90.0;
/// Adding this rounds a small positive number to a whole one, which is then in the lowest bits of the sum.
const ROUNDER: f64 = (1u64 << 52) as f64;

/// The orders of the function at one T, and exp(−T).
struct Row {
    orders: [f64; MAX_ORDER + TAYLOR_TERMS],
    exponential: f64,
}

pub struct Boys(Vec<Row>);

pub static BOYS: LazyLock<Boys> = LazyLock::new(|| {
    let rows = (0..=(TABLE_END * POINTS_PER_UNIT) as usize).map(|point| {
        let mut orders = [0.0; _];
        let t = point as f64 / POINTS_PER_UNIT;
        integral::math::boys::boys_array(orders.len() - 1, t, &mut orders);
        Row { orders, exponential: (-t).exp() }
    });
    Boys(rows.collect())
});

impl Boys {
    /// Writes Fₙ of each of the `t` to `out[n]`.
    #[inline(always)]
    pub fn evaluate(&self, t: Lanes, out: &mut [Lanes]) {
        let top = out.len() - 1;
        let far = t.0.iter().filter(|&&t| t >= TABLE_END).count();
        if far == LANES {
            return asymptotic(t, out);
        }
        // The highest order comes from the table, and the others by the stable recursion down from it.
        // No lane takes a branch of its own, so that all but the look-up stays in vector registers.
        let near = Lanes::from_fn(|lane| if t[lane] < TABLE_END { t[lane] } else { TABLE_END });
        let points = Lanes::from_fn(|lane| (near[lane] * POINTS_PER_UNIT + ROUNDER) - ROUNDER);
        let step = Lanes::from_fn(|lane| points[lane] / POINTS_PER_UNIT - near[lane]);
        let mut exponential = Lanes::default();
        let mut terms = [Lanes::default(); TAYLOR_TERMS];
        for lane in 0..LANES {
            let row = &self.0[(points[lane] + ROUNDER).to_bits() as u16 as usize];
            exponential.0[lane] = row.exponential;
            terms.iter_mut().zip(&row.orders[top..top + TAYLOR_TERMS]).for_each(|(term, &f)| term.0[lane] = f);
        }
        let mut value = terms[TAYLOR_TERMS - 1];
        let mut growth = Lanes::splat(1.0);
        for k in (1..TAYLOR_TERMS).rev() {
            let share = Lanes::from_fn(|lane| step[lane] * (1.0 / k as f64));
            value = Lanes::from_fn(|lane| terms[k - 1][lane] + share[lane] * value[lane]);
            growth = Lanes::from_fn(|lane| 1.0 + share[lane] * growth[lane]);
        }
        if far > 0 {
            asymptotic(Lanes::from_fn(|lane| t[lane].max(TABLE_END)), out);
            value = Lanes::from_fn(|lane| if t[lane] < TABLE_END { value[lane] } else { out[top][lane] });
            growth = Lanes::from_fn(|lane| if t[lane] < TABLE_END { growth[lane] } else { 0.0 });
        }
        out[top] = value;
        for n in (0..top).rev() {
            let scale = 1.0 / (2 * n + 1) as f64;
            value = Lanes::from_fn(|lane| (2.0 * t[lane] * value[lane] + exponential[lane] * growth[lane]) * scale);
            out[n] = value;
        }
    }
}

/// Fₙ(T) = (2n − 1)!! √(π / 2) / (2T)^(n + ½) for large T.
#[inline(always)]
fn asymptotic(t: Lanes, out: &mut [Lanes]) {
    let half_inverse = Lanes::from_fn(|lane| 0.5 / t[lane]);
    let mut value = Lanes::from_fn(|lane| (std::f64::consts::FRAC_PI_2 * half_inverse[lane]).sqrt());
    for (n, out) in out.iter_mut().enumerate() {
        *out = value;
        value = Lanes::from_fn(|lane| value[lane] * (2 * n + 1) as f64 * half_inverse[lane]);
    }
}
