//! The columns of the factors in tiles, which threads take one at a time, each with the messages that it keeps.

use super::kernels::LANES;
use super::program::{Columns, Program, Value};
use super::schedule::Schedule;
use crate::wide::power_of_two;
use cp_core::kit::RightHandSides;
use cp_linalg::Real;
use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;

/// Matrix products gain nothing from more columns than this, and lose much with fewer than that.
const WIDEST: usize = 256;
const NARROWEST_FAST: usize = 64;
/// Between the two, a tile is as wide as keeps its passing messages within so many bytes, and so in the cache.
const CACHED_BYTES: f64 = 2e6;
/// From this many operations for a right-hand side, threads speed it up.
const PARALLEL_FLOPS: f64 = 1e6;
/// A column of a right-hand side is raised to this power of the precision, if it is smaller. That changes nothing that
/// counts, and keeps its direction for the solver.
const LEAST_SIZE_POWER: f64 = 1.7;

/// What the sweeps over a sum of networks take for each column.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    passing_numbers: f64,
    kept_numbers: f64,
    pub flops: f64,
    order: usize,
}

impl Tiling {
    pub fn of<'a>(schedules: impl Iterator<Item = &'a Schedule>) -> Self {
        let mut all = Self { passing_numbers: 0.0, kept_numbers: 0.0, flops: 0.0, order: 0 };
        for schedule in schedules {
            all.passing_numbers = all.passing_numbers.max(schedule.passing_numbers());
            all.kept_numbers += schedule.kept_numbers();
            all.flops += schedule.flops();
            all.order = schedule.right_hand_sides.len();
        }
        all
    }

    fn threads(&self, rank: usize) -> usize {
        let is_worth_sharing = self.flops * rank as f64 >= PARALLEL_FLOPS * self.order as f64;
        if is_worth_sharing { rayon::current_num_threads().min(rank.div_ceil(LANES)) } else { 1 }
    }

    /// The columns of a tile that memory does not limit, if a number takes so many `bytes`.
    fn best_width(&self, rank: usize, bytes: f64) -> usize {
        let widest = ((CACHED_BYTES / (bytes * self.passing_numbers)) as usize).clamp(NARROWEST_FAST, WIDEST);
        let tiles = rank.div_ceil(widest).next_multiple_of(self.threads(rank));
        rank.div_ceil(tiles).next_multiple_of(LANES)
    }

    /// The bytes of the passing messages on all threads, for tiles of this `width`.
    fn passing_bytes(&self, rank: usize, bytes: f64, width: usize) -> f64 {
        bytes * self.passing_numbers * (width * self.threads(rank)) as f64
    }

    /// The bytes that a sweep cannot do without: the narrowest tiles, with nothing kept.
    pub fn least_bytes(&self, rank: usize, bytes: f64) -> f64 {
        self.passing_bytes(rank, bytes, LANES)
    }

    /// The bytes beyond those that it can use.
    pub fn cache_bytes(&self, rank: usize, bytes: f64) -> f64 {
        let width = self.best_width(rank, bytes);
        self.passing_bytes(rank, bytes, width - LANES) + bytes * self.kept_numbers * rank.next_multiple_of(width) as f64
    }
}

/// The messages of one term.
struct Messages<T> {
    values: Vec<Option<Value<T>>>,
    /// A valid message without a value was not worth keeping.
    is_valid: Vec<bool>,
}

impl<T: Real> Messages<T> {
    /// Leaves a value at `place`.
    fn ensure(&mut self, place: usize, program: &Program<T>, columns: &Columns<T>, keeps: bool) {
        if self.values[place].is_some() {
            return;
        }
        let messages = &program.schedule.messages;
        let inputs = messages[place].rule.inputs();
        inputs.iter().for_each(|&input| self.ensure(input, program, columns, keeps));
        self.values[place] = Some(program.compute(place, &self.values, columns));
        self.is_valid[place] = true;
        for &input in inputs.iter().filter(|&&input| !(keeps && messages[input].is_kept)) {
            self.values[input] = None;
        }
    }
}

struct Tile<T> {
    terms: Vec<Messages<T>>,
    /// Whether the memory allows it to keep messages from mode to mode.
    keeps: bool,
}

impl<T: Real> Tile<T> {
    fn write(&mut self, programs: &[Program<T>], mode: usize, columns: &Columns<T>, mut out: ArrayViewMut2<T>) {
        let mut values = Vec::new();
        for (messages, program) in self.terms.iter_mut().zip(programs) {
            let place = program.schedule.right_hand_sides[mode];
            messages.ensure(place, program, columns, self.keeps);
            let mut value = messages.values[place].take().expect("it has just been computed");
            value.exponents.iter_mut().for_each(|exponent| *exponent += program.scale.exponent);
            values.push(value);
        }
        let least_exponent = (LEAST_SIZE_POWER * T::EPSILON.log2()) as i32;
        let largest = |column: usize| values.iter().map(|value| value.exponents[column]).max().unwrap_or(0);
        let raised_by = Vec::from_iter((0..out.ncols()).map(|column| (least_exponent - largest(column)).max(0)));
        out.fill(T::zero());
        for (value, program) in values.iter().zip(programs) {
            let scale = |(exponent, raised)| T::of(program.scale.mantissa * power_of_two(exponent + raised));
            let scales = Vec::from_iter(value.exponents.iter().zip(&raised_by).map(scale));
            for (out, row) in out.outer_iter_mut().zip(value.numbers.chunks_exact(columns.width)) {
                let out = out.into_slice().expect("contiguous rows");
                out.iter_mut().zip(row).zip(&scales).for_each(|((sum, &x), &scale)| *sum += scale * x);
            }
        }
    }
}

/// The right-hand sides of the sum of some `programs`.
pub struct Tiles<'a, T> {
    programs: &'a [Program<T>],
    tiles: Vec<Tile<T>>,
    width: usize,
    is_parallel: bool,
}

impl<'a, T: Real> Tiles<'a, T> {
    /// With `cache_bytes` to spare, which go first to keeping messages and then to wider tiles.
    pub fn new(programs: &'a [Program<T>], rank: usize, cache_bytes: usize) -> Self {
        let tiling = Tiling::of(programs.iter().map(|program| &*program.schedule));
        let bytes = size_of::<T>() as f64;
        let kept_bytes = |columns: usize| bytes * tiling.kept_numbers * columns as f64;
        let fits = |&width: &usize| {
            tiling.passing_bytes(rank, bytes, width - LANES) + kept_bytes(rank.next_multiple_of(width))
                <= cache_bytes as f64
        };
        let width = (LANES..=tiling.best_width(rank, bytes)).rev().step_by(LANES).find(fits).unwrap_or(LANES);
        let messages = |program: &Program<T>| {
            let count = program.schedule.messages.len();
            Messages { values: (0..count).map(|_| None).collect(), is_valid: vec![false; count] }
        };
        let tile = |place: usize| Tile {
            terms: programs.iter().map(messages).collect(),
            keeps: kept_bytes((place + 1) * width) <= cache_bytes as f64,
        };
        Self {
            programs,
            tiles: (0..rank.div_ceil(width)).map(tile).collect(),
            width,
            is_parallel: tiling.threads(rank) > 1,
        }
    }
}

impl<T: Real> RightHandSides<T> for Tiles<'_, T> {
    fn write(&mut self, mode: usize, factors: &[Array2<T>], changed: &[usize], out: &mut Array2<T>) {
        let programs = self.programs;
        let width = self.width;
        let work = |(place, (tile, out)): (usize, (&mut Tile<T>, ArrayViewMut2<T>))| {
            for (Messages { values, is_valid }, program) in tile.terms.iter_mut().zip(programs) {
                for &mode in changed {
                    program.schedule.invalidate(mode, is_valid, &mut |message| values[message] = None);
                }
            }
            let range = place * width..place * width + out.ncols();
            tile.write(programs, mode, &Columns { factors, width: range.len().next_multiple_of(LANES), range }, out);
        };
        let tasks = self.tiles.iter_mut().zip(out.axis_chunks_iter_mut(Axis(1), width)).enumerate();
        if self.is_parallel {
            tasks.collect::<Vec<_>>().into_par_iter().with_max_len(1).for_each(work);
        } else {
            tasks.for_each(work);
        }
    }
}
