//! The Boys function Fₙ(T), by Taylor expansion about a table.

use std::array::from_fn;
use std::sync::LazyLock;

/// Three shells of l = 6.
pub const MAX_ORDER: usize = 18;
const TAYLOR_TERMS: usize = 8;
const POINTS_PER_UNIT: f64 = 8.0;
/// Beyond this, exp(−T) is below rounding for every order.
const TABLE_END: f64 = 90.0;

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
    pub fn evaluate<const N: usize>(&self, t: [f64; N], out: &mut [[f64; N]]) {
        let top = out.len() - 1;
        let far = t.iter().filter(|&&t| t >= TABLE_END).count();
        if far == N {
            return asymptotic(t, out);
        }
        if far > 0 {
            asymptotic(from_fn(|lane| t[lane].max(TABLE_END)), out);
        }
        // The highest order comes from the table, and the others by the stable recursion down from it.
        let mut step = [0.0; N];
        let mut exponential = [0.0; N];
        let mut terms = [[0.0; N]; TAYLOR_TERMS];
        for lane in 0..N {
            if t[lane] >= TABLE_END {
                terms[0][lane] = out[top][lane];
                continue;
            }
            let point = (t[lane] * POINTS_PER_UNIT + 0.5) as u32;
            let row = &self.0[point as usize];
            step[lane] = f64::from(point) / POINTS_PER_UNIT - t[lane];
            exponential[lane] = row.exponential;
            terms.iter_mut().zip(&row.orders[top..top + TAYLOR_TERMS]).for_each(|(term, &f)| term[lane] = f);
        }
        let mut value = terms[TAYLOR_TERMS - 1];
        let mut growth = [1.0; N];
        for k in (1..TAYLOR_TERMS).rev() {
            let share: [f64; N] = from_fn(|lane| step[lane] * (1.0 / k as f64));
            value = from_fn(|lane| terms[k - 1][lane] + share[lane] * value[lane]);
            growth = from_fn(|lane| 1.0 + share[lane] * growth[lane]);
        }
        out[top] = value;
        for n in (0..top).rev() {
            let scale = 1.0 / (2 * n + 1) as f64;
            value = from_fn(|lane| (2.0 * t[lane] * value[lane] + exponential[lane] * growth[lane]) * scale);
            out[n] = value;
        }
    }
}

/// Fₙ(T) = (2n − 1)!! √(π / 2) / (2T)^(n + ½) for large T.
#[inline(always)]
fn asymptotic<const N: usize>(t: [f64; N], out: &mut [[f64; N]]) {
    let half_inverse: [f64; N] = from_fn(|lane| 0.5 / t[lane]);
    let mut value: [f64; N] = from_fn(|lane| (std::f64::consts::FRAC_PI_2 * half_inverse[lane]).sqrt());
    for (n, out) in out.iter_mut().enumerate() {
        *out = value;
        value = from_fn(|lane| value[lane] * (2 * n + 1) as f64 * half_inverse[lane]);
    }
}
