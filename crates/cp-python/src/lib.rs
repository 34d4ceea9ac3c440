#![doc = include_str!("../README.md")]

mod ccsd;
mod convert;
mod einsum;
mod energies;
mod fitting;
mod handle;
mod keywords;
mod system;
mod threads;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<ccsd::Ccsd>()?;
    module.add_class::<einsum::Einsum>()?;
    module.add_class::<handle::Handle>()?;
    module.add_class::<system::System>()?;
    module.add_function(wrap_pyfunction!(handle::factorize, module)?)?;
    module.add_function(wrap_pyfunction!(energies::total_energy, module)?)?;
    module.add_function(wrap_pyfunction!(energies::interaction_energies, module)?)?;
    module.add_function(wrap_pyfunction!(energies::reaction_energy, module)?)?;
    module.add_function(wrap_pyfunction!(fitting::fitting_replacements, module)?)?;
    module.add_function(wrap_pyfunction!(convert::check_memory, module)?)?;
    module.add_function(wrap_pyfunction!(threads::set_threads, module)?)
}
