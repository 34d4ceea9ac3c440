//! Large arrays in huge pages.

use crate::Real;
use ndarray::{Array, ShapeBuilder};

/// Zeros that will be written in full, or from their start on.
///
/// Linux is asked for pages of 2 MB, which saves a page fault for every 4 kB and most misses of the address cache.
/// An array that is written only here and there would take far more memory than with [`Array::zeros`].
pub fn large_zeros<T: Real, S: ShapeBuilder>(shape: S) -> Array<T, S::Dim> {
    let mut zeros = Array::zeros(shape);
    advise_huge_pages(zeros.as_slice_memory_order_mut().expect("contiguous"));
    zeros
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise_huge_pages<T>(numbers: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = numbers.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(numbers).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within `numbers`, and this advice changes neither its contents nor its validity.
        // A system without huge pages refuses it, which loses nothing.
        let _ = unsafe { rustix::mm::madvise(start.add(skipped).cast(), length, rustix::mm::Advice::LinuxHugepage) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}

/// Lets the allocator use freed arrays of up to 30 MB again, where it would return them and take a fault for each page.
///
/// glibc's keeps blocks up to the largest that has been freed so far. This frees one that it has never touched.
pub fn keep_freed_pages() {
    const KEPT_BYTES: usize = 30 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(KEPT_BYTES)));
}
