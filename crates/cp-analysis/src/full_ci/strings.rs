//! The ways in which the electrons of one spin fill the orbitals.

/// ⟨target| E(p,q) |source⟩ = sign, for one source and the packed pair of p and q.
pub struct Excitation {
    pub pair: usize,
    pub target: usize,
    pub sign: f64,
}

pub struct Strings {
    /// A bit for each occupied orbital, in ascending order.
    pub occupations: Vec<u64>,
    /// From each string.
    pub excitations: Vec<Vec<Excitation>>,
}

pub fn pair(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) + 1) / 2 + p.min(q)
}

pub fn count(orbitals: usize, electrons: usize) -> f64 {
    (0..electrons).map(|k| orbitals.saturating_sub(k) as f64 / (k + 1) as f64).product::<f64>().round()
}

pub fn occupied(string: u64) -> impl Iterator<Item = usize> + Clone {
    (0..(u64::BITS - string.leading_zeros()) as usize).filter(move |p| string >> p & 1 == 1)
}

fn fillings(orbitals: usize, electrons: usize) -> Vec<u64> {
    if electrons == 0 {
        return vec![0];
    }
    let with_highest = |p: usize| fillings(p, electrons - 1).into_iter().map(move |rest| rest | 1 << p);
    (electrons - 1..orbitals).flat_map(with_highest).collect()
}

impl Strings {
    pub fn new(orbitals: usize, electrons: usize) -> Self {
        let occupations = fillings(orbitals, electrons);
        let below = |string: u64, p: usize| (string & ((1 << p) - 1)).count_ones();
        let from = |&source: &u64| {
            let mut all = Vec::new();
            for q in occupied(source) {
                let rest = source ^ 1 << q;
                for p in (0..orbitals).filter(|p| rest >> p & 1 == 0) {
                    let target = occupations.binary_search(&(rest | 1 << p)).expect("every filling is listed");
                    let sign = if (below(rest, q) + below(rest, p)).is_multiple_of(2) { 1.0 } else { -1.0 };
                    all.push(Excitation { pair: pair(p, q), target, sign });
                }
            }
            all
        };
        Self { excitations: occupations.iter().map(from).collect(), occupations }
    }
}
