//! Products against plain sums, and decompositions against what they must multiply back to. The sizes lie on both
//! sides of each point at which the work is split.

use cp_linalg::{LinalgError, Real, Threads, Write, cholesky, gemm, gram_lower, solve_lower, solve_upper};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, s};

const THREADS: [Threads; 2] = [Threads::One, Threads::All];

/// Small integers, whose sums of products are exact in both precisions.
fn integers<T: Real>(shape: (usize, usize), column_major: bool) -> Array2<T> {
    Array2::from_shape_fn(shape.set_f(column_major), |(i, j)| T::of(((i * i + 31 * i * j + 7 * j) % 17) as f64 - 8.0))
}

fn plain_product<T: Real>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    let b = b.as_standard_layout();
    a.indexed_iter().for_each(|((i, k), &x)| out.row_mut(i).scaled_add(x, &b.row(k)));
    out
}

fn check_products<T: Real>() {
    for (m, n, k) in [(0, 3, 2), (3, 2, 0), (1, 1, 1), (144, 32, 259), (301, 145, 521), (150, 401, 263)] {
        for order in 0..8 {
            let a = integers::<T>((m, k), order & 1 > 0);
            // A part of a wide matrix, as a sweep reads B.
            let wide = integers::<T>((k, n + 600), order & 2 > 0);
            let (b, old) = (wide.slice(s![.., 5..5 + n]), integers::<T>((m, n), order & 4 > 0));
            let expected = plain_product(a.view(), b) * T::of(-2.0);
            for threads in THREADS {
                let mut out = old.clone();
                gemm(out.view_mut(), Write::Add, T::of(-2.0), a.view(), b, threads);
                assert!(out == &expected + &old, "{m} x {n} x {k}, order {order}");
                out.fill(T::nan());
                gemm(out.view_mut(), Write::Replace, T::of(-2.0), a.view(), b, threads);
                assert!(out == expected, "{m} x {n} x {k}, order {order}");
            }
        }
    }
}

#[test]
fn products_equal_plain_sums_in_every_memory_order() {
    check_products::<f32>();
    check_products::<f64>();
}

#[test]
fn a_product_follows_reversed_rows_and_repeated_ones() {
    let (a, mut b) = (integers::<f64>((150, 300), true), integers::<f64>((300, 400), false));
    b.invert_axis(Axis(0));
    let row = b.row(7);
    for b in [b.view(), row.broadcast(b.dim()).unwrap()] {
        let mut out = Array2::zeros((150, 400).f());
        gemm(out.view_mut(), Write::Replace, 1.0, a.view(), b, Threads::All);
        assert!(out == plain_product(a.view(), b));
    }
}

#[test]
fn a_gram_matrix_fills_only_its_lower_triangle() {
    for (n, threads) in [0, 1, 96, 97, 431].into_iter().flat_map(|n| THREADS.map(|threads| (n, threads))) {
        let a = integers::<f64>((n, 300), true);
        let whole = plain_product(a.view(), a.t());
        for (write, kept) in [(Write::Replace, 0.0), (Write::Add, 0.5)] {
            let mut out = Array2::from_elem((n, n).f(), 0.5);
            gram_lower(out.view_mut(), write, a.view(), threads);
            assert!(out.indexed_iter().all(|((i, j), &x)| x == if i < j { 0.5 } else { whole[[i, j]] + kept }), "{n}");
        }
    }
}

/// A lower triangle with a dominant diagonal, so that rounding is not amplified.
fn root(n: usize) -> Array2<f64> {
    let noise = integers::<f64>((n, n), false) / (8.0 * n as f64);
    Array2::from_shape_fn((n, n), |(i, j)| if i == j { 2.0 } else { f64::from(i > j) * noise[[i, j]] })
}

/// A copy whose upper triangle spoils any result that reads it.
fn lower_only(matrix: &Array2<f64>, column_major: bool) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim().set_f(column_major), |(i, j)| if i < j { f64::NAN } else { matrix[[i, j]] })
}

#[test]
fn cholesky_finds_the_root_and_the_solves_undo_it() {
    for n in [1, 31, 96, 97, 127, 701] {
        let (root, x) = (root(n), integers::<f64>((n, 75), true));
        let (square, close) = (plain_product(root.view(), root.t()), 8.0 * n as f64 * f64::EPSILON);
        for (threads, column_major) in THREADS.into_iter().flat_map(|threads| [(threads, true), (threads, false)]) {
            let mut found = lower_only(&square, column_major);
            cholesky(found.view_mut(), threads).unwrap();
            assert!(found.indexed_iter().all(|((i, j), x)| i < j || (x - root[[i, j]]).abs() < close), "{n}");

            let (lower, mut rhs) = (lower_only(&root, column_major), plain_product(square.view(), x.view()));
            solve_lower(lower.view(), rhs.view_mut(), threads);
            solve_upper(lower.t(), rhs.view_mut(), threads);
            assert!((rhs - &x).iter().all(|difference| difference.abs() < 8.0 * close), "{n}");
        }
    }
}

#[test]
fn cholesky_names_the_pivot_that_fails() {
    for index in [0, 95, 96, 192, 299] {
        let mut matrix = Array2::<f64>::eye(300).reversed_axes();
        matrix[[index, index]] = -1.0;
        assert_eq!(cholesky(matrix.view_mut(), Threads::All), Err(LinalgError::NonPositivePivot { index }));
    }
}

#[test]
fn products_with_triangles_equal_the_dense_ones() {
    fn check<T: cp_linalg::Real>(n: usize, columns: usize) {
        let symmetric = ndarray::Array2::from_shape_fn((n, n), |(p, q)| ((p * q + p + q) % 7) as f64 - 3.0);
        let right = ndarray::Array2::from_shape_fn((n, columns), |(p, k)| ((3 * p + 5 * k) % 11) as f64 - 5.0);
        let lower = ndarray::Array2::from_shape_fn((n, n), |(p, q)| if q <= p { symmetric[[p, q]] } else { 0.0 });
        let packed: Vec<_> = symmetric.indexed_iter().filter(|((p, q), _)| q <= p).map(|(_, &x)| T::of(x)).collect();
        let mut out = ndarray::Array2::from_elem((n, columns), T::nan());
        cp_linalg::PackedProduct::new(right.view()).apply(&packed, out.view_mut());
        assert_eq!(out.mapv(T::wide), symmetric.dot(&right));
        cp_linalg::lower_times(out.view_mut(), lower.mapv(T::of).view(), right.mapv(T::of).view());
        assert_eq!(out.mapv(T::wide), lower.dot(&right));
        let (mut square, expected) = (ndarray::Array2::zeros((n, n)), out.mapv(T::wide).dot(&right.t()));
        cp_linalg::product_lower(square.view_mut(), out.view(), right.mapv(T::of).t());
        assert!(square.indexed_iter().all(|((p, q), x)| x.wide() == if q <= p { expected[[p, q]] } else { 0.0 }));
    }
    for (n, columns) in [(1, 1), (5, 3), (6, 16), (7, 17), (31, 40), (127, 9), (200, 230)] {
        check::<f32>(n, columns);
        check::<f64>(n, columns);
    }
}
