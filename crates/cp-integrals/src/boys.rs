//! The Boys function Fₙ(T), by Taylor expansion about a table.

use std::sync::LazyLock;

/// Three shells of l = 6.
const MAX_ORDER: usize = 18;
const TAYLOR_TERMS: usize = 8;
const POINTS_PER_UNIT: f64 = 8.0;
/// Beyond this, exp(−T) is below rounding for every order.
const TABLE_END: f64 = 90.0;

type Row = [f64; MAX_ORDER + TAYLOR_TERMS];

pub struct Boys(Vec<Row>);

pub static BOYS: LazyLock<Boys> = LazyLock::new(|| {
    let rows = (0..=(TABLE_END * POINTS_PER_UNIT) as usize).map(|point| {
        let mut row = [0.0; _];
        integral::math::boys::boys_array(row.len() - 1, point as f64 / POINTS_PER_UNIT, &mut row);
        row
    });
    Boys(rows.collect())
});

impl Boys {
    /// Calls `store` with each n below `orders` and Fₙ(`t`).
    #[inline(always)]
    pub fn evaluate(&self, t: f64, orders: usize, mut store: impl FnMut(usize, f64)) {
        if t >= TABLE_END {
            let half_inverse = 0.5 / t;
            let mut value = (std::f64::consts::FRAC_PI_2 * half_inverse).sqrt();
            for n in 0..orders {
                store(n, value);
                value *= (2 * n + 1) as f64 * half_inverse;
            }
            return;
        }
        let point = (t * POINTS_PER_UNIT + 0.5) as usize;
        let (row, step) = (&self.0[point], point as f64 / POINTS_PER_UNIT - t);
        let mut powers = [1.0; TAYLOR_TERMS];
        for k in 1..TAYLOR_TERMS {
            powers[k] = powers[k - 1] * (step * (1.0 / k as f64));
        }
        for n in 0..orders {
            store(n, row[n..n + TAYLOR_TERMS].iter().zip(&powers).map(|(f, power)| f * power).sum());
        }
    }
}
