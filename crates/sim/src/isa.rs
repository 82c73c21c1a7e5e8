//! The vector instructions that the kernels run on.

use pulp::{Arch, Simd, WithSimd};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Isa {
    arch: Arch,
    name: &'static str,
}

impl Isa {
    /// Those of this processor, narrowest first. `portable` is what the build may assume: SSE2 on
    /// x86-64 and NEON on AArch64.
    pub fn available() -> Vec<Self> {
        let sets = [
            Some((Arch::Scalar, "portable")),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::x86::V3::try_new().map(|token| (Arch::V3(token), "avx2")),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::x86::V4::try_new().map(|token| (Arch::V4(token), "avx512")),
        ];
        sets.into_iter().flatten().map(|(arch, name)| Self { arch, name }).collect()
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Runs a kernel that was compiled for each instruction set.
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        self.arch.dispatch(Dispatched(kernel))
    }
}

impl Default for Isa {
    /// The widest.
    fn default() -> Self {
        Self::available().pop().expect("the portable set is always there")
    }
}

/// Work on blocks. `run` and all that it calls must be `#[inline(always)]`, or they are compiled
/// for the portable set only.
pub(crate) trait Kernel {
    type Output;
    fn run(self) -> Self::Output;
}

struct Dispatched<K>(K);

impl<K: Kernel> WithSimd for Dispatched<K> {
    type Output = K::Output;
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> K::Output {
        self.0.run()
    }
}
