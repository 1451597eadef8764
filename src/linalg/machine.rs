//! What the kernels ask of the processor beyond portable code.
//!
//! `unsafe` is needed to name the prefetch instruction.
#![allow(unsafe_code)]

/// How many bytes ahead a kernel fetches matrix entries. Vectors take fewer bytes a row, and get half.
pub const AHEAD: isize = 3072;

/// Runs a kernel, compiled for AVX2 where the processor has it. It must be inlined whole.
/// No operation is fused or reordered, so every processor gives the same bits.
#[inline(always)]
pub fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// Starts to fetch the memory this many bytes from an item, wherever that is. The processor's own
/// guesses stop at the end of each page, and a kernel that reads several arrays stalls on them.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86-64 has a stable prefetch"))]
pub fn prefetch<T: ?Sized>(item: &T, bytes: isize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast::<i8>().wrapping_offset(bytes));
    }
}

/// The value or zero, with no branch.
#[inline(always)]
pub fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// The value with the lower 32 of its bits cleared, which leaves six digits.
#[inline(always)]
pub fn upper_half(value: f64) -> f64 {
    f64::from_bits(value.to_bits() >> 32 << 32)
}

/// Reads scattered entries of a vector, each fetched well before its turn.
pub fn gather(vector: &[f64], places: &[u32], values: &mut [f64]) {
    for (k, (value, &place)) in values.iter_mut().zip(places).enumerate() {
        if let Some(&later) = places.get(k + 48) {
            prefetch(vector, 8 * later as isize);
        }
        *value = vector[place as usize];
    }
}
