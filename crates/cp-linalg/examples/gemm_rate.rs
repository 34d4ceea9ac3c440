//! Prints this machine's matrix-product rate, against which a sweep's rate is judged.

use cp_linalg::{Real, product};
use ndarray::Array2;
use std::time::Instant;

fn gflops<T: Real>() -> f64 {
    const N: usize = 1920;
    let a = Array2::from_shape_fn((N, N), |(i, j)| T::of(((i * 7 + j) % 13) as f64));
    let rates = (0..4).map(|_| {
        let start = Instant::now();
        std::hint::black_box(product(a.view(), a.view()));
        2e-9 * (N as f64).powi(3) / start.elapsed().as_secs_f64()
    });
    rates.fold(0.0, f64::max)
}

fn main() {
    println!("{{\"f64\": {:.1}, \"f32\": {:.1}}}", gflops::<f64>(), gflops::<f32>());
}
