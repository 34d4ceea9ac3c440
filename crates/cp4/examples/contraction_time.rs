//! Times the ladder contraction of each format at the shapes of water clusters in aug-cc-pVDZ.
//!
//! The time depends on the shapes alone and is proportional to the pairs (i, j), so the data are made up and only
//! some pairs are timed.

use cp_core::{Cp, Error, Expansion, Network};
use cp3::Approximant;
use ndarray::Array3;
use std::time::Instant;

fn main() -> Result<(), Error> {
    println!("Milliseconds for each pair (i, j)\n");
    println!("| waters | v | X | DF | CP4 3X | CP4 3X, keep 16 | THC 2X | rCP3 1X |\n|{}", "--:|".repeat(8));
    for waters in [4, 6, 8, 12] {
        let o = 4 * waters;
        let v = 36 * waters;
        let x = 118 * waters;
        let b = Array3::from_shape_fn((x, v, v), |(x, p, q)| ((x + p * q) % 17) as f64).into_dyn();
        let network = Network::from_arrays(b.view(), b.view())?;
        let leading = b.slice_axis(ndarray::Axis(0), (..16).into());
        let kept = Expansion::from(&Network::from_arrays(leading.view(), leading.view())?);
        let cp4 = Expansion::from_cp(&Cp::random(&[v; 4], 3 * x, 0), 2)?;
        let cp3 = |rank| Cp::random(&[x, v, v], rank, 0);
        let formats = [
            (Expansion::from(&network), 2 * rayon::current_num_threads()),
            (cp4.clone(), o),
            (cp4.plus(&kept)?, o),
            (Approximant::thc(cp3(2 * x), cp3(2 * x))?.expansion(), o),
            (Approximant::robust(cp3(x), cp3(x), network.clone())?.expansion(), 2 * o),
        ];
        print!("| {waters} | {v} | {x} |");
        for (format, pairs) in formats {
            let amplitudes = Array3::from_elem((pairs, v, v), 0.5);
            let start = Instant::now();
            std::hint::black_box(format.apply_to_pairs(amplitudes.view())?);
            print!(" {:.1} |", 1e3 * start.elapsed().as_secs_f64() / pairs as f64);
        }
        println!();
    }
    Ok(())
}
